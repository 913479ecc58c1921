"""The syntax of declarations in C, Python, MATLAB, Rust, SystemVerilog and VHDL, as far as arrays need it."""

import re

# A declaration such as `constant h : t :=`.
_IS_VHDL = re.compile(r"(?im)(\b(constant|signal|variable)\s|\bgeneric\s*\(|^)[ \t]*\w+\s*:[^;=]{1,200}:=")
# A comment or a string. The named groups match what must stay: a quoted key, and the preprocessor's words.
_COMMENT = re.compile(
    r'''(?s)(?P<name>"\w+")|"""(?:.*?"""|.*)|\'\'\'(?:.*?\'\'\'|.*)|"[^"\n]*"|/\*(?:.*?\*/|.*)|^[ \t]*%\{.*?%\}'''
    r"|(?P<define>\#[ \t]*(?:define|else|elif|endif)\b)|(?://|%|\#(?![ \t]*\())[^\n]*",
    re.M,
)
_VHDL_COMMENT = re.compile(r"(?s)/\*(?:.*?\*/|.*)|--[^\n]*")
# What a declaration may carry that says nothing of its values, as in __attribute__((aligned(4))).
_ATTRIBUTE = re.compile(
    r"\b(?:pub|alignas|_Alignas|__ALIGNED|__attribute__)[ \t]*\((?:[^()\n]|\((?:[^()\n]|\([^()\n]*\))*\))*\)"
)
# All that stands before a value: a type, a name, sizes in brackets, a type after a colon, and then an equals sign in
# one of its forms, or a lone colon as in YAML, or the braces of C++.
ASSIGNMENT = re.compile(
    r"(?m)(?:^|(?<=[;{,(]))[ \t]*"
    r"(?P<type>(?:[\w:<>*&]{1,40}(?:[ \t]+|(?=\[))|\[[^\]\n=]{0,40}\][ \t]*){0,9}?)[*&.]?"
    r"[\"']?(?P<name>[^\W\d][\w.]{0,80})[\"']?[ \t]*"
    r"(?P<sizes>(?:\[[^\]\n]{0,80}\][ \t]*|\([ \t]*\d+[ \t]*\)[ \t]*){0,3})"
    r"(?:(?:PROGMEM|[A-Z_]{0,9}ALIGN)[^=\n]{0,60})?"
    r"(?:(?::(?P<annotation>(?:[^=\n;]|(?<=[\w\]]);(?=[ \w+*/-]+\])){1,120}?))?"
    r"\s*(?P<equals>:=|=(?![=>])|<-|(?:(?<=\d[\])])|(?<=\d[\])] ))<=)|:(?!:)"
    r"|(?=\{[\s{]{0,200}[-+]?\.?\d)(?P<braces>))"
)
DEFINE = re.compile(r"(?m)^[ \t]*[#`][ \t]*define[ \t]+(?P<name>\w+)[ \t]+")
# The bracket that opens a list, with any call around it, as in np.array([ or vec![.
OPENING = re.compile(
    r"\s{0,200}(?:(?:[\w.]{0,20}array|c|int\d\d?|double|single)\(\s*(?=[\[(])"
    r"|new[ \t]+\w*[ \t]*\[\w*\]\s*|(?:vec!|&|')\s*)?(?P<open>[\[{(])"
)
# The start of a list that has no name.
BARE = re.compile(r"(?m)(?:^[ \t]*\(?|(?<=\] )|(?<=\), )|(?<=\),\n))[ \t]*(?=(?:[\w.]{0,20}array\(\s*)?[\[{])")
# The start of a literal number, which shows that a bracket opens a list of them.
FIRST_VALUE = re.compile(
    r"""(?i)(?:\s*[\[{('&]){0,4}\s*(?:[-+]\s*)?(?:\.?\d|'s?[bodh]|[su]?[bodx]?"[0-9a-f_]+"|\$?(?:un)?signed'?\s*\(|np\.\w+\(|"""
    r"(?:to_|conv_)\w+\s*\(|(?:std_u?logic_vector|\w+')\s*\(|\w+\s*\)\s*[-+(]*\s*\.?\d)"
)
# What may follow a list and leave its values as they are, as in `, dtype=np.int16)`.
CLOSING = re.compile(
    r"(?:\s*,\s*(?:dtype\s*=\s*)?[\w.'\"]+(?=\s*\)))?"
    r"(?:[ \t)']|\.(?:astype|tolist|to_vec|copy|ravel|flatten)\([^()]*\))*"
)
# What changes the values of a list that it follows: arithmetic, a method, or a slice.
OPERATION = re.compile(r"\.?[-+*/^]|\.\w+\(|\[[^\]\n]{0,40}:")
# An expression of numbers alone.
ARITHMETIC = r"[-+\s\d.(]*\d[\d.eEf\s)]*(?:[*/^]|<<|>>)[-+\s\d.eEf()*/^<>]+"
# The text of a single value, up to the end of its statement.
SCALAR = re.compile(r"(?:\([^()\n]*(?:\([^()\n]*\)[^()\n]*)?\)|[^,;\n(){}\[\]]){1,200}")
COMMA = re.compile(r"\s{0,200},\s{0,200}")
_BRACKET = re.compile(r"[\[\]{}()]")


def is_vhdl(text: str) -> bool:
    return bool(_IS_VHDL.search(text))


def without_comments(text: str, *, is_vhdl: bool) -> str:
    """The code without its comments, strings and attributes. Every line keeps its number."""

    def replacement(match: re.Match[str]) -> str:
        return match[0] if match.lastgroup else " " + "\n" * match[0].count("\n")

    comment = _VHDL_COMMENT if is_vhdl else _COMMENT
    return without_long_gaps(_ATTRIBUTE.sub(" ", comment.sub(replacement, text)))


def without_long_gaps(code: str) -> str:
    """Shortens long runs of spaces, on which some patterns are slow."""
    return re.sub(r"[ \t]{40,}", " ", code)


def end_of_brackets(code: str, opening: int) -> int | None:
    """The position just after the bracket that closes the one at `opening`, or None if none does."""
    depth = 0
    for bracket in _BRACKET.finditer(code, opening):
        depth += 1 if bracket[0] in "[{(" else -1
        if depth == 0:
            return bracket.end()
    return None
