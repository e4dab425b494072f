<instance format="XCSP3" type="CSP">
  <variables>
    <array id="x" size="[4]"> 0 1 </array>
  </variables>
  <constraints>
    <group>
      <intension> eq(%0,add(%...)) </intension>
      <args> 2 x[] </args>
      <args> x[0] x[1] x[2] </args>
    </group>
  </constraints>
</instance>
<!-- expect: solutions 2 -->
