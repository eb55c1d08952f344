package report

import (
	_ "embed"
	"html/template"
	"strings"
)

// document is a report's content, which renders as a page or as a notebook's
// output. Every string in it is plain text, which the template escapes.
type document struct {
	Kind     string // above the title, such as "Sweep"
	Title    string
	Subtitle string
	Warnings []string // as results store them
	Lead     string   // what to read before the figures
	Cards    []card   // the headline figures
	Sections []section
}

type card struct{ Label, Value, Note string }

// section shows its parts in this order. Each is optional.
type section struct {
	Heading string
	Text    string
	Tables  []table
	Figures []Figure
	Code    string
	Note    string // small print
}

var (
	//go:embed document.html
	documentSource string
	//go:embed document.css
	documentStyle string

	documentTemplate = template.Must(template.New("").Funcs(template.FuncMap{
		"style":    func() template.CSS { return template.CSS(documentStyle) },
		"drawing":  func(f Figure) template.HTML { return template.HTML(f.svg) },
		"estimate": func(s string) []string { return strings.SplitN(s, " ± ", 2) },
	}).Parse(documentSource))
)

// page returns a whole HTML file that runs no script and fetches nothing.
func (d document) page() string { return d.render("page") }

// fragment returns one element, with styles that apply only inside it.
func (d document) fragment() string { return d.render("fragment") }

func (d document) render(name string) string {
	var b strings.Builder
	if err := documentTemplate.ExecuteTemplate(&b, name, d); err != nil {
		return "<pre>" + template.HTMLEscapeString(err.Error()) + "</pre>"
	}
	return b.String()
}

// text lays a document out for a terminal, without its title, cards and figures.
func (d document) text() string {
	var parts []string
	add := func(part string) {
		if part != "" {
			parts = append(parts, part)
		}
	}
	var lines strings.Builder
	for line := range strings.Lines(d.Subtitle) {
		lines.WriteString(wrap(line, "", "  "))
	}
	add(lines.String())
	add(warningsText(d.Warnings))
	add(wrap(d.Lead, "", ""))
	for _, s := range d.Sections {
		add(wrap(s.Text, "", ""))
		for _, t := range s.Tables {
			add(t.text())
		}
		add(wrap(s.Note, "", ""))
	}
	return strings.Join(parts, "\n")
}

// warningsText sets warnings apart on a terminal.
func warningsText(warnings []string) string {
	var b strings.Builder
	for _, w := range warnings {
		b.WriteString(wrap(w, "WARNING  ", "         "))
	}
	return b.String()
}
