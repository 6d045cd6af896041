// Plays a file through a media element, which reads only the part that it needs.

import { element, show, showError } from "./dom.js";

/** @param {number} seconds */
function clock(seconds) {
  const digits = new Date(1000 * seconds).toISOString().slice(11, 19);
  return digits.replace(/^00:0?|^0/, "");
}

export class Player {
  /** @type {File | undefined} The file that the browser has been able to open. */
  file;
  onChange = () => {};
  source;
  #context;
  #media = element("media", HTMLVideoElement);
  #position = element("position", HTMLInputElement);

  /** @param {AudioContext} context */
  constructor(context) {
    const media = this.#media;
    this.#context = context;
    this.source = context.createMediaElementSource(media);
    element("play", HTMLButtonElement).onclick = () => (media.paused ? this.#play() : media.pause());
    media.onplay = media.onpause = () => show("play", media.paused ? "Play" : "Pause");
    // The system's media keys start the element without a click.
    media.onplaying = () => context.resume();
    media.ontimeupdate = media.ondurationchange = () => this.#showTime();
    this.#position.oninput = () => {
      media.currentTime = this.#position.valueAsNumber;
    };
  }

  get hasPicture() {
    return this.file !== undefined && this.#media.videoWidth > 0;
  }

  get duration() {
    return this.#media.duration;
  }

  /** @param {File} file */
  open(file, { loops = false } = {}) {
    const media = this.#media;
    show("error", "");
    show("saving", "");
    URL.revokeObjectURL(media.src);
    media.onloadedmetadata = () => {
      show("name", file.name);
      this.#setFile(file);
      if (!hasSound(media)) showError(`“${file.name}” has no sound that this browser can decode`);
      else if (file.type.startsWith("video/") && !this.hasPicture)
        show("name", `${file.name} (no picture that this browser can show)`);
    };
    media.onerror = () => {
      this.#setFile(undefined);
      media.pause();
      showError(`this browser cannot decode “${file.name}”. Most browsers play MP3, FLAC, WAV, MP4 and WebM`);
    };
    media.loop = loops;
    media.src = URL.createObjectURL(file);
    this.#play();
  }

  /** @param {File | undefined} file */
  #setFile(file) {
    this.file = file;
    element("player", HTMLElement).hidden = !file;
    this.#media.hidden = !this.hasPicture;
    this.onChange();
  }

  #play() {
    this.#context.resume();
    // A file that cannot be decoded has its own message, and one that may not start yet leaves the button at "Play".
    this.#media.play().catch(() => show("play", this.#media.paused ? "Play" : "Pause"));
  }

  #showTime() {
    const { currentTime, duration } = this.#media;
    // A recorded stream may not know its length.
    const hasLength = Number.isFinite(duration);
    const length = hasLength ? duration : currentTime;
    this.#position.max = String(Math.floor(length));
    this.#position.value = String(currentTime);
    this.#position.ariaValueText = `${clock(currentTime)} of ${clock(length)}`;
    show("time", hasLength ? `${clock(currentTime)} / ${clock(length)}` : clock(currentTime));
  }
}

/**
 * Returns whether a film has a track that the browser decodes. One with AC-3 or DTS often plays silently, with no error.
 * Each browser tells this in its own way.
 * @param {HTMLVideoElement & { audioTracks?: { length: number }, mozHasAudio?: boolean, captureStream?(): MediaStream }} media
 */
function hasSound(media) {
  if (media.audioTracks) return media.audioTracks.length > 0;
  if (media.mozHasAudio !== undefined || !media.captureStream) return media.mozHasAudio ?? true;
  const tracks = media.captureStream().getTracks();
  for (const track of tracks) track.stop();
  return tracks.some((track) => track.kind === "audio");
}
