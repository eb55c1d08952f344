package report

import (
	"strings"
	"unicode"
)

// oneLine replaces whatever could break a line, steer a terminal or spoil an XML file.
func oneLine(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) || r == 0xFFFE || r == 0xFFFF {
			return ' '
		}
		return r
	}, s)
}

// csvText keeps a spreadsheet from reading s as a formula, by a leading apostrophe.
func csvText(s string) string {
	s = oneLine(s)
	if rest := strings.TrimSpace(s); rest != "" && strings.ContainsRune("=+-@", rune(rest[0])) {
		return "'" + s
	}
	return s
}

var markdownEscapes = strings.NewReplacer(
	`\`, `\\`, "`", "\\`", `*`, `\*`, `_`, `\_`, `[`, `\[`, `]`, `\]`, `|`, `\|`,
	`~`, `\~`, `$`, `\$`, `#`, `\#`, `&`, `&amp;`, `<`, `&lt;`, `>`, `&gt;`)

func markdownText(s string) string { return markdownEscapes.Replace(oneLine(s)) }

// Brackets and stars are braced because the \\ that ends a row would take them as its own.
var latexEscapes = strings.NewReplacer(
	`\`, `\textbackslash{}`, `{`, `\{`, `}`, `\}`, `$`, `\$`, `&`, `\&`, `#`, `\#`, `%`, `\%`, `_`, `\_`,
	`~`, `\textasciitilde{}`, `^`, `\textasciicircum{}`, `<`, `\textless{}`, `>`, `\textgreater{}`,
	`|`, `\textbar{}`, `[`, `{[}`, `]`, `{]}`, `ε*`, `$\varepsilon^*$`, `*`, `{*}`,
	`±`, `$\pm$`, `−`, `$-$`, `×`, `$\times$`, `≤`, `$\le$`, `≥`, `$\ge$`, `√`, `$\surd$`, `₀`, `$_0$`,
	`α`, `$\alpha$`, `β`, `$\beta$`, `γ`, `$\gamma$`, `δ`, `$\delta$`, `Δ`, `$\Delta$`, `ε`, `$\varepsilon$`,
	`λ`, `$\lambda$`, `μ`, `$\mu$`, `ν`, `$\nu$`, `ρ`, `$\rho$`, `σ`, `$\sigma$`)

func latexText(s string) string { return latexEscapes.Replace(oneLine(s)) }
