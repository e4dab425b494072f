<instance format="XCSP3" type="CSP">
  <variables>
    <array id="x" size="[3]"> 0..4 </array>
  </variables>
  <constraints>
    <instantiation> <list> x[] </list> <values> 0 0 4 </values> </instantiation>
    <extension type="hybrid-1">
      <list> x[] </list>
      <supports> (﹤2,{0,3},1..2)(≥3,∁1..3,≠0)(2,﹥3,∁{0,4})(≤0,*,4) </supports>
    </extension>
  </constraints>
</instance>
<!-- expect: solutions 1 -->
