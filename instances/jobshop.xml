<!-- Three jobs of three steps on three machines. The shortest schedule takes 11. -->
<instance format="XCSP3" type="COP">
  <variables>
    <array id="start" size="[3][3]"> 0..25 </array>
  </variables>
  <constraints>
    <group>
      <ordered> <list> %0 %1 %2 </list> <lengths> %3 %4 </lengths> <operator> le </operator> </ordered>
      <args> start[0][] 3 2 </args>
      <args> start[1][] 2 1 </args>
      <args> start[2][] 4 3 </args>
    </group>
    <group>
      <noOverlap> <origins> %0 %1 %2 </origins> <lengths> %3 %4 %5 </lengths> </noOverlap>
      <args> start[0][0] start[1][0] start[2][2] 3 2 1 </args>
      <args> start[0][1] start[1][2] start[2][0] 2 4 4 </args>
      <args> start[0][2] start[1][1] start[2][1] 2 1 3 </args>
    </group>
  </constraints>
  <objectives>
    <minimize type="maximum"> add(start[0][2],2) add(start[1][2],4) add(start[2][2],1) </minimize>
  </objectives>
</instance>
