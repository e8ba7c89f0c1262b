<?xml version="1.0" encoding="UTF-8"?>
<!-- Is the lawn wet? -->
<!DOCTYPE BIF [ <!ELEMENT BIF ( NETWORK )*> ]>
<BIF VERSION="0.3">
<NETWORK>
<NAME>A lawn</NAME>
<VARIABLE TYPE="nature">
  <NAME> Season </NAME>
  <OUTCOME>Dry</OUTCOME><OUTCOME>very wet</OUTCOME><OUTCOME>12</OUTCOME>
  <PROPERTY>position = (10, 20)</PROPERTY>
</VARIABLE>
<variable><name>Rain</name><value>yes</value><value>no</value><property/></variable>
<VARIABLE>
  <NAME>Wet-Grass</NAME>
  <OUTCOME>&gt;=7.5</OUTCOME><OUTCOME><![CDATA[Asy/Patch]]></OUTCOME>
</VARIABLE>
<DEFINITION><FOR>Season</FOR><TABLE>0.5 0.3 0.2</TABLE></DEFINITION>
<PROBABILITY><FOR>Rain</FOR><GIVEN>Season</GIVEN><TABLE>0.1 0.9 0.8 0.2 0.4 0.6</TABLE></PROBABILITY>
<DEFINITION>
  <FOR>Wet-Grass</FOR><GIVEN>Rain</GIVEN><GIVEN>Season</GIVEN>
  <TABLE>
    0.25 0.75  0.9 0.1  0.25 0.75 <!-- Rain=yes -->
    0 1  0.25 0.75  0.25 0.75
  </TABLE>
</DEFINITION>
</NETWORK>
</BIF>
