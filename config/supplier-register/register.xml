<?xml version="1.0" encoding="UTF-8"?>
<register class="LOCAL_SUPPLIER_REGISTER" month="2027-03">
  <supplier code="SEVERGEN" name="ООО «Северная генерация» (пример)">
    <gtp code="GSEVER01" in-price-zone="true" may-trade="true">
      <plant contract="ДПМ ВИЭ/ТБО" name="Северная ВЭС" location="Мурманская область" kind="ветровая"
             qualified="true" installed-mw="50.0" start="2021-12-01" changed-start="2022-03-01" end="2036-11-30"/>
      <rge code="RGE0001"/>
      <gem code="GEM0001"><ga code="GA0001"/><ga code="GA0002" barred-from-trading="true"/></gem>
    </gtp>
  </supplier>
</register>
