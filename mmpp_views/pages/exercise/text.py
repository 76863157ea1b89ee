"""An author's text on the page. It is plain, but for formulas of known commands.

Markdown sees only the formulas, since it makes links even of escaped text. MathJax gets only the
commands listed here: others make links, set styles, or fetch an extension.
"""

import re
from itertools import accumulate
from typing import Any

from dash import dcc, html

from mmpp_views.components.tables import notes
from mmpp_views.pages.exercise.task import Task, setting
from mmpp_views.workspace.models import poor_fit
from mmpp_views.workspace.scene import Scene

# As in Pandoc, a formula's dollars hug it and no digit follows, so that $5 and $10 are money.
_PIECES = re.compile(r"(\\\$|\$\$[^$]+\$\$|\$(?!\s)[^$]+(?<![\s\\])\$(?!\d))")
_COMMAND = re.compile(r"\\(?:(?:begin|end)\{([a-z]+)\}|([a-zA-Z]+|.?))")
_ENVIRONMENTS = "aligned array bmatrix cases gathered matrix pmatrix smallmatrix vmatrix"
_COMMANDS = r"""
alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi
varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi
Sigma Upsilon Phi Psi Omega ell infty partial nabla emptyset varnothing prime top dagger Re Im
frac dfrac tfrac binom sqrt sum prod int iint oint bigcup bigcap bigoplus bigotimes limits substack
lim liminf limsup sup inf max min arg det dim exp log ln sin cos tan sinh cosh tanh Pr mod bmod pmod
le leq leqslant ge geq geqslant lt gt ne neq ll gg approx sim simeq cong equiv propto in notin
subset subseteq supset supseteq mid perp not forall exists neg land lor wedge vee cup cap setminus
pm mp times div cdot circ ast star bullet oplus otimes dots ldots cdots vdots ddots colon
to gets mapsto rightarrow leftarrow leftrightarrow Rightarrow Leftarrow Leftrightarrow uparrow
downarrow longrightarrow xrightarrow rightleftharpoons implies iff
left right middle big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr langle rangle lfloor rfloor
lceil rceil lvert rvert lVert rVert vert Vert lbrace rbrace
hat widehat bar overline underline tilde widetilde vec dot ddot overbrace underbrace overset
underset stackrel boxed hline quad qquad displaystyle textstyle
text textrm textbf textit texttt operatorname mathrm mathbf mathit mathsf mathtt mathbb mathcal
mathscr mathfrak rm bf it cal \ , ; : ! { } | % _ & #
"""
_KNOWN = {*_ENVIRONMENTS.split()}, {*_COMMANDS.split(), " "}


def _fault(tex: str) -> str:
    """What keeps a formula from being typeset, with its remedy, or ""."""
    used = _COMMAND.finditer(tex)
    unknown = {each[0]: 0 for each in used if each[1] not in _KNOWN[0] and each[2] not in _KNOWN[1]}
    if unknown:
        return f"exercises do not offer {', '.join(unknown)}. Write it another way."
    depths = [0, *accumulate((char == "{") - (char == "}") for char in _COMMAND.sub("", tex))]
    if depths[-1] or min(depths):
        return "its braces do not pair up. Give each { its }."
    return ""


def _tex(formula: str) -> str:
    return " ".join(formula.strip("$").split())


def cautions(text: str) -> list[str]:
    """For the author: one for each formula that is not typeset."""
    faults = {each: _fault(_tex(each)) for each in _PIECES.findall(text) if each != r"\$"}
    return [
        f"{formula[:40]}{'…' * (len(formula) > 40)} is shown as typed, since {fault}"
        for formula, fault in faults.items()
        if fault
    ]


def _piece(text: str) -> Any:
    if text == r"\$":
        return "$"
    if not (tex := _tex(text)) or _fault(tex):
        return html.Code(text)
    if text.startswith("$$"):
        return dcc.Markdown(f"$$\n{tex}\n$$", mathjax=True)
    return dcc.Markdown(f"${tex}$", mathjax=True, className="inline")


def _paragraph(text: str) -> Any:
    pieces = _PIECES.split(text.replace("$$\n", "$$"))  # A displayed formula ends its own line.
    return html.Div([_piece(piece) if k % 2 else piece for k, piece in enumerate(pieces)])


def authored(text: str) -> Any:
    """The key has each text mounted afresh, since Dash keeps the old formulas."""
    paragraphs = [_paragraph(each) for each in re.split(r"\n{2,}", text.strip()) if each]
    return html.Div(paragraphs, className="authored", key=text)


def statement(scene: Scene) -> list[Any]:
    """The exercise as a student reads it."""
    task = Task.of(scene.workspace)
    return [
        html.H2(task.title),
        authored(task.text),
        html.Div(html.P(task.sentence), className="task"),
        *notes(setting(scene)),
        *notes(*poor_fit(scene.original), warning=True),
    ]
