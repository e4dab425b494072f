<!-- OK satisfiable -->
<instance format="XCSP3" type="CSP">
  <variables> <var id="größe"> 0..200 </var> <var id="y"> -100..100 </var> </variables>
  <constraints> <intension> eq(mod(add(größe,abs(y)),7),max(y,5)) </intension> </constraints>
</instance>
