// Bells are synthesised, so that the page loads nothing. Each has a pitch of its own, as on a real shelf.
function bells(button) {
  let sound, ringing = [];
  const isOn = () => button.getAttribute("aria-pressed") === "true";
  button.setAttribute("aria-pressed", localStorage.getItem("muted") !== "true");
  button.onclick = () => {
    localStorage.setItem("muted", isOn());
    button.setAttribute("aria-pressed", !isOn());
  };

  function strike(name, strokes) {
    if (!isOn()) return;
    sound ??= new AudioContext();
    if (navigator.userActivation?.hasBeenActive === false) return;
    sound.resume();
    const pitch = 880 * 2 ** (([...name].reduce((sum, letter) => sum + letter.codePointAt(0), 0) % 6) / 6);
    for (let stroke = 0; stroke < strokes; stroke++) {
      const start = sound.currentTime + stroke * 0.07;
      for (const [partial, loudness] of [[1, 0.08], [2.76, 0.03]]) {
        const tone = new OscillatorNode(sound, { frequency: pitch * partial }), fading = new GainNode(sound);
        fading.gain.setValueAtTime(loudness, start);
        fading.gain.exponentialRampToValueAtTime(0.0001, start + 0.6);
        tone.connect(fading).connect(sound.destination);
        tone.start(start);
        tone.stop(start + 0.6);
      }
    }
  }

  setInterval(() => ringing.forEach((name) => strike(name, 7)), 490);
  return { ring: (name) => strike(name, 9), keep: (names) => (ringing = names) };
}
