package testenv

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// ModulePath is the project's.
const ModulePath = "github.com/deephedge-go/deephedge"

// quickBuild is the most packages of other modules that a test may compile
// unasked. Building without cgo stays under it; a new flag, which rebuilds
// every dependency and takes minutes, does not.
const quickBuild = 50

// Run runs a program in a folder, and returns its standard output. The go
// command gets no network, and deephedge no configuration from the environment.
func Run(t testing.TB, dir string, env []string, name string, args ...string) string {
	t.Helper()
	stdout, _ := run(t, dir, env, name, args...)
	return stdout
}

func run(t testing.TB, dir string, env []string, name string, args ...string) (stdout, stderr string) {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil && !filepath.IsAbs(name) {
		Missing(t, name+" on the PATH")
	}
	var out, log bytes.Buffer
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &out, &log
	for _, variable := range cmd.Environ() {
		if !strings.HasPrefix(variable, "DEEPHEDGE_") {
			cmd.Env = append(cmd.Env, variable)
		}
	}
	cmd.Env = append(append(cmd.Env, "GOPROXY=off", "GOWORK=off"), env...)
	if err := cmd.Run(); err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, &out, &log)
	}
	return out.String(), log.String()
}

// Root returns the folder of the project's module.
func Root(t testing.TB) string {
	t.Helper()
	return filepath.Dir(strings.TrimSpace(Run(t, "", nil, "go", "env", "GOMOD")))
}

// NeedQuickBuild skips a test if "go build args" would compile many dependencies
// that the build cache lacks. Where everything is required, it lets the build go on.
func NeedQuickBuild(t testing.TB, dir string, env []string, args ...string) {
	t.Helper()
	if os.Getenv("DEEPHEDGE_TEST_REQUIRE_ALL") != "" {
		return
	}
	_, plan := run(t, dir, env, "go", append([]string{"build", "-n", "-o", os.DevNull}, args...)...)
	if strings.Count(plan, " -p ")-strings.Count(plan, " -p "+ModulePath) > quickBuild {
		Missing(t, "minutes to rebuild the dependencies; DEEPHEDGE_TEST_REQUIRE_ALL=1 allows them")
	}
}

// Module writes files into a new module, outside the checkout, that requires
// the project. It has the project's dependencies, so it shares their build cache.
func Module(t testing.TB, files map[string]string) (dir string) {
	t.Helper()
	root, dir := Root(t), t.TempDir()
	write := func(name string, content []byte) {
		if err := os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(filepath.Join(root, name))
		if err != nil {
			t.Fatal(err)
		}
		write(name, content)
	}
	for name, content := range files {
		write(name, []byte(content))
	}
	Run(t, dir, nil, "go", "mod", "edit", "-module=example.com/desk", "-require="+ModulePath+"@v0.0.0", "-replace="+ModulePath+"="+root)
	return dir
}
