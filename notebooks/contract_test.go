package notebooks

import (
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/testenv"
	"github.com/deephedge-go/deephedge/report"
)

// gophernotes displays a value by these methods. Pointers to these types have them too.
var (
	_ = []interface{ HTML() string }{deephedge.Result{}, deephedge.SweepResult{}, deephedge.Calibration{}, deephedge.Hedge{}, deephedge.Backtest{}}
	_ = []interface{ SVG() string }{report.Figure{}}
)

// generics lists where a file's exported API has type parameters or type arguments.
func generics(t *testing.T, name, source string) (places []string) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, name, source, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	ast.FileExports(file)
	ast.Inspect(file, func(node ast.Node) bool {
		generic := false
		switch n := node.(type) {
		case *ast.BlockStmt:
			return false
		case *ast.FuncDecl:
			if n.Recv != nil { // a method counts if its type does
				receiver := strings.TrimPrefix(source[n.Recv.List[0].Type.Pos()-1:], "*")
				return token.IsExported(receiver)
			}
		case *ast.FuncType:
			generic = n.TypeParams != nil
		case *ast.TypeSpec:
			generic = n.TypeParams != nil
		case *ast.IndexExpr, *ast.IndexListExpr:
			generic = true
		}
		if generic {
			places = append(places, files.Position(node.Pos()).String())
		}
		return true
	})
	return places
}

// gophernotes leaves out whatever is generic.
func TestPublicAPIHasNoGenerics(t *testing.T) {
	const sample = `package p
		func A[T any]() {}
		type B[T any] struct{}
		type C struct{ D iter.Seq[int]; e iter.Seq[int] }
		func f[T any]() {}
		func (g *g[T]) H() {}
		func I(x []int) int { return x[0] }`
	if got, want := generics(t, "p", sample), []string{"p:2:3", "p:3:8", "p:4:20"}; !slices.Equal(got, want) {
		t.Fatalf("the check finds %v in its sample, want %v", got, want)
	}
	const format = `{{if ne .Name "main"}}{{range .GoFiles}}{{$.ImportPath}} {{$.Dir}}/{{.}}{{"\n"}}{{end}}{{end}}`
	checked := 0
	for line := range strings.Lines(testenv.Run(t, "..", nil, "go", "list", "-find", "-f", format, "./...")) {
		if pkg, path, ok := strings.Cut(strings.TrimSpace(line), " "); ok && !strings.Contains(pkg, "/internal/") {
			checked++
			for _, place := range generics(t, path, readFile(t, path)) {
				t.Errorf("%s is generic", place)
			}
		}
	}
	if checked == 0 {
		t.Error("no public package was found")
	}
}

// A plugin's code reaches globals through a register, R15 on amd64, which can
// break assembly. So the results must equal those of an ordinary build.
func TestTrainingThroughAPlugin(t *testing.T) {
	cgo := strings.TrimSpace(testenv.Run(t, "", nil, "go", "env", "CGO_ENABLED")) == "1"
	if !cgo || runtime.GOOS != "linux" && runtime.GOOS != "darwin" {
		testenv.Missing(t, "Go plugins: Linux or macOS, and a C compiler")
	}
	dir := testenv.Module(t, map[string]string{
		"library/main.go": readFile(t, "testdata/library/main.go"),
		"kernel/main.go":  readFile(t, "testdata/kernel/main.go"),
	})
	testenv.NeedQuickBuild(t, dir, nil, "-buildmode=plugin", "./library")
	testenv.Run(t, dir, nil, "go", "build", "-buildmode=plugin", "-o", "library.so", "./library")

	changes := []string{"train.steps=50", "test.paths=5000", "claim.days=10"}
	output := testenv.Run(t, dir, nil, "go", append([]string{"run", "./kernel", "./library.so", "rs_put"}, changes...)...)
	var got struct {
		Price     float64
		HTML, SVG string
	}
	if err := json.Unmarshal([]byte(output), &got); err != nil {
		t.Fatalf("%v in\n%s", err, output)
	}

	experiment, err := deephedge.Load("rs_put")
	if err != nil {
		t.Fatal(err)
	}
	if err := experiment.Override(changes...); err != nil {
		t.Fatal(err)
	}
	want, err := experiment.Run(t.Context(), deephedge.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got.Price != want.Price || got.HTML != want.HTML() {
		t.Errorf("the plugin's price is %v, want %v; its HTML is\n%s", got.Price, want.Price, got.HTML)
	}
	if !strings.Contains(got.SVG, "<svg") {
		t.Errorf("the plugin's figure is %.100q", got.SVG)
	}
}
