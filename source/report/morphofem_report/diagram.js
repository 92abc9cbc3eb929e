// `places` has, for each quantity, where each point lies in its picture, as shares of that.
function startPicker(places) {
  const [diagram, marker, quantity, slider, caption, patterns] =
    ["diagram", "picked", "quantity", "point", "caption", "patterns"].map(id => document.getElementById(id));
  function show() {
    const point = +slider.value, [x, y] = places[quantity.selectedIndex][point];
    diagram.querySelectorAll("img").forEach((graph, k) => { graph.hidden = k != quantity.selectedIndex; });
    [...patterns.children].forEach((pattern, k) => { pattern.hidden = k != point; });
    caption.textContent = patterns.children[point].alt;
    Object.assign(marker.style, {left: `${100 * x}%`, top: `${100 * y}%`});
  }
  diagram.onclick = event => {
    const box = diagram.getBoundingClientRect();
    const distances = places[quantity.selectedIndex].map(([x, y]) =>
      Math.hypot(box.left + x * box.width - event.clientX, box.top + y * box.height - event.clientY));
    slider.value = distances.indexOf(Math.min(...distances));
    show();
  };
  slider.oninput = quantity.onchange = show;
  show();
}
