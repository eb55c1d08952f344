package notebooks

import (
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/testenv"
)

// small follows the cell that is tagged "parameters".
const small = `changes = []string{"train.steps=20", "train.batch=250", "test.paths=2000", "claim.days=5"}`

// program joins the code cells into one Go file. As a kernel does, it shows the
// value of a cell that ends in an expression.
func program(t *testing.T, cells []cell) string {
	var imports, body strings.Builder
	for _, c := range cells {
		source := strings.Join(c.Source, "")
		if c.Type != "code" {
			continue
		}
		if strings.HasPrefix(source, "import") {
			fmt.Fprintln(&imports, source)
			continue
		}
		const opening = "func() {\n"
		function, err := parser.ParseExprFrom(token.NewFileSet(), c.ID, opening+source+"\n}", 0)
		if err != nil {
			t.Fatal(err)
		}
		statements := function.(*ast.FuncLit).Body.List
		if last, ok := statements[len(statements)-1].(*ast.ExprStmt); ok {
			at := int(last.Pos()) - 1 - len(opening)
			source = fmt.Sprintf("%sshow(%q, %s)", source[:at], c.ID, source[at:])
		}
		fmt.Fprintf(&body, "//line %s:1\n%s\n", c.ID, source)
		if slices.Contains(c.Metadata.Tags, "parameters") {
			fmt.Fprintln(&body, small)
		}
	}
	return "package main\n" + imports.String() + "func main() {\n" + body.String() + "}\n"
}

func TestTourRunsAsGo(t *testing.T) {
	cells, err := parseNotebook([]byte(readFile(t, "tour.ipynb")))
	if err != nil {
		t.Fatal(err)
	}
	dir := testenv.Module(t, map[string]string{"main.go": program(t, cells), "show.go": readFile(t, "testdata/show.go")})
	testenv.NeedQuickBuild(t, dir, nil, ".")
	testenv.Run(t, dir, nil, "go", "build", "-o", "tour.exe", ".")

	type display struct{ Cell, Kind, Content string }
	shown := map[string]display{}
	for line := range strings.Lines(testenv.Run(t, ".", nil, filepath.Join(dir, "tour.exe"))) {
		var d display
		if err := json.Unmarshal([]byte(line), &d); err != nil {
			t.Fatalf("the library printed %q", line)
		}
		shown[d.Cell] = d
	}
	for _, want := range []display{
		{"price", "html", "rs_put"},
		{"fields", "text", "["},
		{"plot-errors", "svg", "error"},
		{"plot-positions", "svg", "osition"},
		{"sweep", "html", "110"},
		{"calibrate", "html", "BIC"},
		{"price-fitted", "html", "garch"},
	} {
		if got := shown[want.Cell]; got.Kind != want.Kind || !strings.Contains(got.Content, want.Content) {
			t.Errorf("cell %s shows %s, want %s with %q:\n%.300s", want.Cell, got.Kind, want.Kind, want.Content, got.Content)
		}
	}
}
