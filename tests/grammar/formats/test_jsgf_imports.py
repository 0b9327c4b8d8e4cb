import pytest

from overdin import Grammar, GrammarError
from overdin.grammar.sources import read_grammar_file

FILES = {
    "main.gram": """grammar main;
        import <com.acme.colors.*>; import <polite.please>;
        public <paint> = [<please>] paint it <color> | <sizes.size>;
        <dark> = never;""",
    "com/acme/colors.gram": """#JSGF V1.0; grammar com.acme.colors;
        public <color> = [<dark>] (red | blue) {color=$};
        <dark> = dark | deep;""",
    "polite.jsgf": "import <main.*>; public <please> = please; public <unused> = thanks;",
    "sizes.gram": "public <size> = large;",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "main.gram"


def test_imports_come_from_beside_the_file_and_travel_with_its_text(tmp_path):
    path = write(tmp_path, FILES)
    grammar = Grammar.from_file(path)
    assert grammar.words == ("blue", "dark", "deep", "it", "large", "paint", "please", "red")
    assert grammar.interpret(["paint", "it", "deep", "red"]).slots == {"color": "red"}
    kind, text = read_grammar_file(path)
    assert (kind, Grammar.from_text(text)) == ("jsgf", grammar)


def test_text_never_reads_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, FILES).parent)
    with pytest.raises(GrammarError, match="line 2: cannot find the grammar"):
        Grammar.from_jsgf(FILES["main.gram"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sizes.gram": "\npublic <size> = (;"}, "main.gram: the imported grammar sizes: line 2"),
        ({"sizes.gram": "<size> = large;"}, "line 3: the grammar sizes has no public rule <size>"),
        (
            {
                "main.gram": "import <sizes.*>; import <polite.*>; public <a> = <size>;",
                "polite.jsgf": "public <size> = small;",
            },
            "<size> is in several grammars",
        ),
    ],
)
def test_faults_name_the_grammar_and_line(tmp_path, changes, cause):
    with pytest.raises(GrammarError, match=cause):
        Grammar.from_file(write(tmp_path, FILES | changes))
