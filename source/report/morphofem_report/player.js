// The slider and the play button. `draw(index)` shows a frame, and may return a promise.
function startPlayer(draw) {
  const position = document.getElementById("position"), play = document.getElementById("play");
  let playing = false, drawing = Promise.resolve();
  const show = () => {
    play.textContent = playing ? "Pause" : "Play";
    return drawing = drawing.then(() => draw(+position.value));
  };
  async function advance() {
    if (playing) {
      position.value = (+position.value + 1) % (+position.max + 1);
      await show();
    }
    setTimeout(advance, 250);
  }
  position.oninput = () => { playing = false; show(); };
  play.onclick = () => { playing = !playing; show(); };
  show();
  advance();
  return show;
}

// For frames that are pictures, with a row of them for each species.
function playPictures() {
  const choice = document.querySelector("#animation select");
  const rows = document.querySelectorAll("#animation .frames");
  choice.onchange = startPlayer(index => rows.forEach((row, species) =>
    [...row.children].forEach((picture, k) => {
      picture.hidden = species != choice.selectedIndex || k != index;
    })));
}
