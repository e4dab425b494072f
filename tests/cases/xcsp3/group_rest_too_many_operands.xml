<instance format="XCSP3" type="CSP">
  <variables>
    <array id="x" size="[3]"> 0 1 </array>
  </variables>
  <constraints>
    <group>
      <intension> lt(%...) </intension>
      <args> x[] </args>
    </group>
  </constraints>
</instance>
<!-- expect: error -->
