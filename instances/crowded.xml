<!-- Three talks for two morning slots. Try: fzn-fcsp explain crowded.xml -->
<instance format="XCSP3" type="CSP">
  <variables>
    <array id="slot" size="[4]"> 1..4 </array>
  </variables>
  <constraints>
    <allDifferent id="oneRoom"> slot[] </allDifferent>
    <group id="morning">
      <intension> le(%0,2) </intension>
      <args> slot[0] </args>
      <args> slot[1] </args>
      <args> slot[2] </args>
    </group>
    <intension id="closingTalk"> gt(slot[3],slot[0]) </intension>
  </constraints>
</instance>
