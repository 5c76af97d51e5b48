// Bells are synthesised, so that the page loads nothing. Each has a pitch of its own, as on a real shelf.
// `button` mutes them.
function bells(button) {
  const SECONDS_BETWEEN_STROKES = 0.07;
  const SECONDS_OF_FADING = 0.6;
  const STROKES_OF_A_RING = 9;
  const STROKES_OF_A_BURST = 7;
  // A struck bar sounds its fundamental, and an overtone at 2.76 times that.
  const PARTIALS = [
    { ratio: 1, loudness: 0.08 },
    { ratio: 2.76, loudness: 0.03 },
  ];
  let audio = null;
  let ringing = [];

  const isOn = () => button.getAttribute("aria-pressed") === "true";

  // Returns one of six whole tones from 880 Hz up, which is always the same for one name.
  function pitchOf(name) {
    const sum = [...name].reduce((total, letter) => total + letter.codePointAt(0), 0);
    return 880 * 2 ** ((sum % 6) / 6);
  }

  function playTone(frequency, loudness, start) {
    const tone = new OscillatorNode(audio, { frequency });
    const fading = new GainNode(audio);
    fading.gain.setValueAtTime(loudness, start);
    fading.gain.exponentialRampToValueAtTime(0.0001, start + SECONDS_OF_FADING);
    tone.connect(fading).connect(audio.destination);
    tone.start(start);
    tone.stop(start + SECONDS_OF_FADING);
  }

  function ring(name, strokes = STROKES_OF_A_RING) {
    if (!isOn()) return;
    audio ??= new AudioContext();
    // A browser plays nothing before the first click, and would play all at once then.
    if (navigator.userActivation?.hasBeenActive === false) return;
    audio.resume();
    for (let stroke = 0; stroke < strokes; stroke++) {
      const start = audio.currentTime + stroke * SECONDS_BETWEEN_STROKES;
      for (const { ratio, loudness } of PARTIALS) playTone(pitchOf(name) * ratio, loudness, start);
    }
  }

  // These bells ring on, burst after burst, until the next call.
  function keepRinging(names) {
    ringing = names;
  }

  button.setAttribute("aria-pressed", localStorage.getItem("muted") !== "true");
  button.onclick = () => {
    localStorage.setItem("muted", isOn());
    button.setAttribute("aria-pressed", !isOn());
  };
  const burstMilliseconds = 1000 * STROKES_OF_A_BURST * SECONDS_BETWEEN_STROKES;
  setInterval(() => ringing.forEach((name) => ring(name, STROKES_OF_A_BURST)), burstMilliseconds);
  return { ring, keepRinging };
}
