// Joins the controls, the server and the display.

import { openMicrophone } from "./audio/microphone.js";
import { Mixer } from "./audio/mixer.js";
import { openRecording } from "./audio/recording.js";
import { onFileChosen } from "./controls/files.js";
import { bindNoiseControls } from "./controls/noise.js";
import { SettingsControls } from "./controls/settings.js";
import { SignIn } from "./controls/sign-in.js";
import { VocabularyControls } from "./controls/vocabulary.js";
import { Display } from "./display/display.js";
import { byId } from "./elements.js";
import { Server } from "./server/server.js";
import { Session } from "./session.js";

const SAMPLE_URL = new URL("sample.wav", import.meta.url);
const SAMPLE_NAME = "Sample: synthetic speech in synthetic fan noise";

const server = new Server(new URLSearchParams(location.search).get("token"));
const display = new Display();
const mixer = new Mixer();
const settings = new SettingsControls((changed) => session?.configure(changed));
const vocabulary = new VocabularyControls(server, (grammar) => session?.configure(grammar));
const signIn = new SignIn((token) => {
  server.token = token;
  greetServer();
});
let session = null;
let knowsServer = false;

/** Asks what the server offers. It also explains a refusal, which a websocket cannot. */
async function meetServer() {
  const info = await server.info();
  signIn.hide();
  if (knowsServer) return;
  knowsServer = true;
  settings.offer(info);
  vocabulary.offer(info);
  display.useBands(info.band_centres);
  if (info.dictation) {
    byId("destination").textContent =
      "Audio goes to this server, which hands unlisted speech to its dictation engine.";
  }
}

function greetServer() {
  meetServer().then(() => display.clearProblems(), report);
}

function report(error) {
  display.showProblem(error.message);
  if (error.code === "unauthorized") signIn.show();
}

async function prepareChoices() {
  await meetServer();
  await vocabulary.check();
  return { ...settings.chosen, ...vocabulary.accepted };
}

async function listen(sourceName, openSource) {
  session?.stop();
  const own = new Session(server, mixer, (event) => session === own && display.show(event));
  session = own;
  display.begin(sourceName);
  byId("stop").setAttribute("aria-disabled", "false");
  const failure = await own.run(openSource, prepareChoices).catch((error) => error);
  if (session !== own) return;
  session = null;
  display.end();
  byId("stop").setAttribute("aria-disabled", "true");
  if (failure) report(failure);
}

function play(name, loadBlob) {
  const repeats = () => byId("repeat").checked;
  listen(name, (signal) => openRecording(name, loadBlob, repeats, signal));
}

byId("microphone").addEventListener("click", () => listen("Microphone", openMicrophone));
byId("sample").addEventListener("click", () => play(SAMPLE_NAME, () => server.file(SAMPLE_URL)));
byId("stop").addEventListener("click", () => session?.stop());
onFileChosen((file) => play(file.name, () => file));
bindNoiseControls(mixer);
greetServer();
