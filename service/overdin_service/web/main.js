// Joins the controls, the server and the display.

import { openMicrophone } from "./audio/microphone.js";
import { Mixer } from "./audio/mixer.js";
import { openRecording } from "./audio/recording.js";
import { Configuration } from "./configuration.js";
import { GrammarControls } from "./controls/grammar.js";
import { bindNoiseControls, bindRecognizerControls } from "./controls/settings.js";
import { Display } from "./display/display.js";
import { byId } from "./elements.js";
import { Server } from "./server/server.js";
import { Session } from "./session.js";
import { sentence } from "./wording.js";

const SAMPLE_URL = new URL("sample.wav", import.meta.url);
const SAMPLE_NAME = "Sample: synthetic digits in synthetic fan noise";
const SAMPLE_HINT =
  "The sample says only digits. To recognize it, choose Digits in English, with no wake phrase.";
const DICTATION_NOTICE =
  "Audio goes to this server, which hands unlisted speech to its dictation engine.";

const server = new Server(new URLSearchParams(location.search).get("token"));
const display = new Display();
const mixer = new Mixer();
const grammarControls = new GrammarControls(() => configuration.applyInBackground());
let session = null;

const configuration = new Configuration(server, {
  readWanted: () => grammarControls.readWanted(),

  onInfo(info) {
    grammarControls.offer(info);
    bindRecognizerControls(info, (changed) => configuration.changeSettings(changed));
    display.timeline.useBands(info.band_centres);
    if (info.dictation) byId("destination").textContent = DICTATION_NOTICE;
    showInUse();
    hideSignIn();
  },

  onChange(fields) {
    session?.configure(fields);
    display.useConfiguration(configuration.inUse);
  },

  onChecked(faults) {
    if (!faults.grammar) grammarControls.followDeclaredLanguage(configuration.inUse);
    grammarControls.showFaults(faults);
    grammarControls.showWaiting(false);
    display.problems.hide("server");
    showInUse();
    hideSignIn();
  },

  onFailure(error) {
    grammarControls.showWaiting(true);
    // A running session says for itself that the server is away.
    if (!(session && error.isTemporary)) report(error);
  },
});

function showInUse() {
  grammarControls.showInUse(configuration.inUse);
  display.useConfiguration(configuration.inUse);
}

/** A failure to reach the server shows until it answers, and any other until the next run. */
function report(error) {
  const needsToken = error.code === "unauthorized";
  const topic = needsToken || error.isTemporary ? "server" : "run";
  display.problems.show(topic, sentence(error.message));
  if (needsToken) showSignIn();
}

function showSignIn() {
  byId("sign-in").hidden = false;
  byId("token").focus();
  byId("token").select();
}

function hideSignIn() {
  if (byId("sign-in").contains(document.activeElement)) byId("microphone").focus();
  byId("sign-in").hidden = true;
}

/** Runs a source to its end, in place of any other. `onStart` is called just before it starts. */
async function listen(sourceName, openSource, onStart) {
  session?.stop();
  const started = new Session(server, configuration, mixer, (event) => {
    if (session === started) display.show(event);
  });
  session = started;
  display.begin(sourceName);
  byId("stop").setAttribute("aria-disabled", "false");
  const failure = await started.run(openSource, onStart).catch((error) => error);
  if (session !== started) return;
  session = null;
  display.end();
  byId("stop").setAttribute("aria-disabled", "true");
  if (failure) report(failure);
}

function play(name, loadBlob, onStart) {
  const repeats = () => byId("repeat").checked;
  listen(name, (signal) => openRecording(name, loadBlob, repeats, signal), onStart);
}

function playSample() {
  play(SAMPLE_NAME, () => server.file(SAMPLE_URL), () => {
    const { reply, language, wake } = configuration.inUse;
    const hearsSample = reply.grammar === "digits" && language === "en" && !wake.length;
    if (!hearsSample) display.transcript.addNote(SAMPLE_HINT);
  });
}

function useMusicChoice() {
  mixer.playsMusic = byId("music").checked;
  display.timeline.showMicrophone(mixer.playsMusic);
}

/** Calls `use` with each file that is picked, or dropped anywhere on the page. */
function onFileChosen(use) {
  const picker = byId("file");
  byId("open").addEventListener("click", () => picker.click());
  picker.addEventListener("change", () => {
    if (picker.files.length) use(picker.files[0]);
    // Otherwise, choosing the same file again would not be a change.
    picker.value = "";
  });

  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      const { types, files } = event.dataTransfer;
      if (!types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop" && files.length) use(files[0]);
    });
  }
}

byId("microphone").addEventListener("click", () => listen("Microphone", openMicrophone));
byId("sample").addEventListener("click", playSample);
byId("stop").addEventListener("click", () => session?.stop());
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  server.token = byId("token").value.trim();
  configuration.applyInBackground();
});
onFileChosen((file) => play(file.name, () => file));
bindNoiseControls(mixer);
byId("music").addEventListener("change", useMusicChoice);
useMusicChoice();
configuration.applyInBackground();
