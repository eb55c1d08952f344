package testenv

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"html"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// Page is what a browser made of an HTML file.
type Page struct {
	Title   string
	Text    string // as a reader sees it
	Scripts int    // script elements in the page
	// Requests lists what the page refers to outside itself, whether the
	// browser fetched it or the page's own policy blocked it.
	Requests []string
	Figures  []Box // one for each <svg>
	Overflow bool  // whether the page is wider than the window
}

// Box is the size of a figure on the screen, in pixels, and its number of shapes.
type Box struct {
	Width, Height float64
	Shapes        int
}

// The page under test may forbid scripts, so it is inspected from a frame around it.
const inspector = `<!DOCTYPE html><meta charset="utf-8"><pre id="found"></pre>
<iframe src="page.html" width="1100" height="800" onload="
const d = this.contentDocument, all = s => [...d.querySelectorAll(s)];
const links = all('*').flatMap(e => ['src', 'srcset', 'href', 'xlink:href', 'data'].map(a => e.getAttribute(a)));
const styles = all('style').flatMap(e => e.textContent.match(/@import[^;]*|url\((?!.?data:)[^)]*/g) || []);
document.getElementById('found').textContent = JSON.stringify({
  Title: d.title, Text: d.body.innerText, Scripts: d.scripts.length,
  Requests: [...this.contentWindow.performance.getEntriesByType('resource').map(r => r.name), ...links, ...styles]
    .filter(u => u && !/^(data:|#)/.test(u)),
  Figures: all('svg').map(s => ({Width: s.getBoundingClientRect().width, Height: s.getBoundingClientRect().height,
    Shapes: s.querySelectorAll('path').length})),
  Overflow: d.documentElement.scrollWidth > d.documentElement.clientWidth,
})"></iframe>`

// Browse opens an HTML page, as a local file, in headless Chromium. The test is
// skipped if there is none on the PATH or in DEEPHEDGE_TEST_CHROMIUM.
func Browse(t testing.TB, source string) Page {
	t.Helper()
	browser, dir := chromium(t), t.TempDir()
	for name, content := range map[string]string{"page.html": source, "inspector.html": inspector} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	page, err := inspect(t.Context(), browser, dir)
	if err != nil {
		t.Fatal(err)
	}
	return page
}

func chromium(t testing.TB) string {
	t.Helper()
	if path := os.Getenv("DEEPHEDGE_TEST_CHROMIUM"); path != "" {
		return path
	}
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(t, "Chromium: install it, or name it in DEEPHEDGE_TEST_CHROMIUM")
	return ""
}

func inspect(ctx context.Context, browser, dir string) (Page, error) {
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir=" + filepath.Join(dir, "profile"), "--allow-file-access-from-files", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium refuses to start as root without it
	}
	path := filepath.ToSlash(filepath.Join(dir, "inspector.html"))
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(path, "/")}

	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	var log bytes.Buffer
	cmd := exec.CommandContext(ctx, browser, append(args, address.String())...)
	cmd.Stderr, cmd.WaitDelay = &log, time.Minute
	dom, err := cmd.Output()
	if err != nil {
		return Page{}, fmt.Errorf("%s: %w\n%s", browser, err, &log)
	}
	_, found, _ := strings.Cut(string(dom), `<pre id="found">`)
	found, _, _ = strings.Cut(found, "</pre>")
	var page Page
	if err := json.Unmarshal([]byte(html.UnescapeString(found)), &page); err != nil {
		return Page{}, fmt.Errorf("the browser did not inspect the page: %w\n%s", err, &log)
	}
	return page, nil
}
