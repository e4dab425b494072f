<!--
  Each gear turns by a fixed ratio of the one before, and the last must end up half a turn and one
  step from the first. It cannot, as the ratios keep the parity. Every gear is a function of the first,
  so elimination sees that at once. Without it, all 200,000 positions need literals and search.
-->
<instance format="XCSP3" type="CSP">
  <variables>
    <array id="gear" size="[200]"> 0..999 </array>
  </variables>
  <constraints>
    <slide>
      <list> gear[] </list>
      <intension> eq(%1,mod(add(mul(%0,77),120),1000)) </intension>
    </slide>
    <intension> eq(gear[199],mod(add(gear[0],501),1000)) </intension>
  </constraints>
</instance>
