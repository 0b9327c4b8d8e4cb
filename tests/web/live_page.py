"""The live page, as a user finds and works it."""

from base64 import b64encode

SPOKEN = "seven three five"
"""What the browser's microphone hears."""

OTHER_HOST = "speech.test"
"""Loopback under a name that the browser does not trust as it trusts localhost."""

TOKEN = "s3&cr+et"
"""It has characters that an address must escape."""

PATIENCE_MS = 60_000

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--mute-audio",
    "--use-fake-device-for-media-stream",
    # The browser can reach loopback and nothing else.
    f"--host-resolver-rules=MAP {OTHER_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

_DROP = """([name, base64]) => {
    const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([bytes], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""

_BRIGHTNESS = """(canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const reds = data.filter((_, i) => i % 4 === 0 && data[i + 3] > 0);
    return reds.reduce((sum, red) => sum + red, 0) / reds.length;
}"""


class LivePage:
    def __init__(self, page, url):
        self.page = page
        self.faults = []
        self.requests = []
        self.sockets = []
        self.status = page.get_by_role("status")
        self.problems = page.get_by_role("alert")
        self.transcript = page.get_by_role("log")
        self.heard = page.locator("#transcript .heard")
        self.examples = page.locator("#examples q")
        self.marks = page.locator(".mark")
        self.advice = page.locator("#advice")
        self.notes = page.locator("#transcript .note")
        self.editor = page.locator("#grammar-text")
        self.grammar_fault = page.locator("#grammar-fault")
        self.faulty_line = page.locator("#line-numbers mark")
        self.wake = self.field("Wake phrases, with commas between")
        self.wake_fault = page.locator("#wake-fault")
        self.in_use = page.locator("#in-use")
        self.waiting = page.locator("#waiting")
        self.remarks = page.locator("#remarks")
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on("console", self._note_breach)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("websocket", lambda socket: self.sockets.append(socket))
        page.goto(url)

    def press(self, button):
        self.page.get_by_role("button", name=button).click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def drop(self, name, content):
        self.page.evaluate(_DROP, [name, b64encode(content).decode()])

    def open_file(self, name, content):
        with self.page.expect_file_chooser() as chooser:
            self.press("Open a file")
        chooser.value.set_files({"name": name, "mimeType": "audio/wav", "buffer": content})

    def brightness(self, panel):
        """The mean red of what a spectrogram has drawn, which rises with power."""
        return self.page.locator(f"canvas[data-panel={panel}]").evaluate(_BRIGHTNESS)

    def seconds_under(self, mark):
        """Where the middle of a word's mark lies, as read off the time axis."""
        ticks = self.page.locator("#time-axis .tick")
        first, second, middle = map(_middle, (ticks.nth(0), ticks.nth(1), mark))
        return int(ticks.first.inner_text()) + (middle - first) / (second - first)

    def _note_breach(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(message.text)


def _middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2
