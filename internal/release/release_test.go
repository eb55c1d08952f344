package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"debug/buildinfo"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge/internal/testenv"
)

func TestMainJobRunsFromAnArchive(t *testing.T) {
	root, host := testenv.Root(t), runtime.GOOS+"/"+runtime.GOARCH
	testenv.NeedQuickBuild(t, root, []string{"CGO_ENABLED=0"}, "./cmd/deephedge")
	r := release{version: "v1.2.3-test", out: t.TempDir()}
	if err := r.complete(host, nil); err != nil {
		testenv.Missing(t, "a platform that is released: "+err.Error())
	}
	if err := r.build(io.Discard); err != nil {
		t.Fatal(err)
	}

	folder, extension, _ := r.layout(host)
	archive := filepath.Join(r.out, folder+extension)
	want := fmt.Sprintf("%x  %s\n", sha256.Sum256(read(t, archive)), folder+extension)
	if got := string(read(t, filepath.Join(r.out, "deephedge_v1.2.3-test_checksums.txt"))); got != want {
		t.Errorf("the checksums are %q, want %q", got, want)
	}
	if left, _ := os.ReadDir(r.out); len(left) != 2 {
		t.Errorf("the folder holds %v, want the archive and its checksum alone", left)
	}

	unpacked := t.TempDir()
	testenv.Run(t, unpacked, nil, "tar", "-xf", archive) // Windows's reads zip files too
	program := executable(filepath.Join(unpacked, folder, "deephedge"))
	if got := testenv.Run(t, unpacked, nil, program, "version"); !strings.HasPrefix(got, "deephedge v1.2.3-test\n") {
		t.Errorf("the version is %q", got)
	}
	if info, err := buildinfo.ReadFile(program); err != nil || !strings.Contains(info.String(), "CGO_ENABLED=0") {
		t.Errorf("the program was not built without cgo: %v\n%v", err, info)
	}
	if !bytes.Equal(read(t, filepath.Join(unpacked, folder, "LICENSE")), read(t, filepath.Join(root, "LICENSE"))) {
		t.Error("the archive's licence is not the project's")
	}
	checkMainJob(t, program)
}

func TestZipKeepsNamesModesAndContents(t *testing.T) {
	files := []file{{"deephedge.exe", 0o755, []byte("MZ")}, {"docs/a.md", 0o644, []byte("# A")}}
	folder, extension, pack := (&release{version: "v1"}).layout("windows/arm64")
	if name := folder + extension; name != "deephedge_v1_windows_arm64.zip" {
		t.Errorf("the archive is called %s", name)
	}
	var packed bytes.Buffer
	if err := pack(&packed, folder, files); err != nil {
		t.Fatal(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(packed.Bytes()), int64(packed.Len()))
	if err != nil {
		t.Fatal(err)
	}
	for i, f := range files {
		content, err := fs.ReadFile(archive, folder+"/"+f.name)
		if mode := archive.File[i].Mode(); err != nil || !bytes.Equal(content, f.content) || mode != f.mode {
			t.Errorf("%s has %q with mode %v: %v", f.name, content, mode, err)
		}
	}
}

func TestBadArgumentsAreNamed(t *testing.T) {
	for _, c := range []struct {
		version, target, want string
		rest                  []string
	}{
		{"v1", "linux/386", "linux/arm64", nil},
		{"v1 -X a=b", "all", "v1.0.0", nil},
		{"../v1", "all", "v1.0.0", nil},
		{"v1", "all", `"v2"`, []string{"v2"}},
	} {
		if err := (&release{version: c.version}).complete(c.target, c.rest); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}
