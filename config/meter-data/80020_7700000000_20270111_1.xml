<?xml version="1.0" encoding="windows-1251"?>
<!-- Пример с вымышленными данными. Из 48 получасовых интервалов суток оставлены два. -->
<message class="80020" version="2" number="1">
  <datetime>
    <timestamp>20270112090000</timestamp>
    <day>20270111</day>
  </datetime>
  <sender>
    <inn>7700000000</inn>
    <name>ООО «Северная генерация» (пример)</name>
  </sender>
  <area>
    <measuringpoint code="000000000000001" name="Северная ВЭС, ввод 1">
      <measuringchannel code="02" desc="Активная энергия, отдача">
        <period start="0000" end="0030"><value>12500</value></period>
        <period start="0030" end="0100"><value>12340</value></period>
      </measuringchannel>
    </measuringpoint>
  </area>
</message>
