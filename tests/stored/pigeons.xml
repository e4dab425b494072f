<!-- OK unsatisfiable -->
<instance format="XCSP3" type="CSP">
  <variables> <array id="hole" size="[4]"> 1..3 </array> </variables>
  <constraints> <allDifferent> hole[] </allDifferent> </constraints>
</instance>
