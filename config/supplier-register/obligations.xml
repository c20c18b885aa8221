<?xml version="1.0" encoding="UTF-8"?>
<obligations class="LOCAL_CAPACITY_OBLIGATIONS">
  <gtp code="GSEVER01" month="2027-03" dpm-and-new-plants="50.0" selected-in-kom="0"/>
</obligations>
