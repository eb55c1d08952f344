package experiments

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// spellings are one configuration in each syntax.
var spellings = map[string]string{
	"a.yaml": "---\n# σ\nextends: bsm_put\nname: Zürich\nRisk.Alpha: 0.9\ntrain:\nnetwork:\n  long: &small {hidden: [8, 4]}\n  short: {<<: *small}\n---\n",
	"a.TOML": "extends = 'bsm_put'\nname = 'Zürich'\nrisk.alpha = 0.9\n[network]\nlong.hidden = [8, 4]\nshort.hidden = [8.0, 4]\n",
	"a.json": `{"extends": "bsm_put", "name": " Zürich ", "market.implied_vol": null,` + "\n\t" + `"risk": {"alpha": 9e-1}, "network": {"long": {"hidden": [8, 4]}}, "network.short.hidden": [8, 4]}`,
}

func TestEncodingsAndSyntaxesAgree(t *testing.T) {
	want := resolved(t, Loader{}, "bsm_put", "name=Zürich", "risk.alpha=0.9", "network.long.hidden=[8,4]", "network.short.hidden=[8,4]")
	for name, text := range spellings {
		for _, e := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
			unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		} {
			for _, end := range []string{"\n", "\r\n", "\r"} {
				saved, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", end))
				if err != nil {
					t.Fatal(err)
				}
				got := resolved(t, Loader{}, fileIn(t, t.TempDir(), name, saved))
				wantEqual(t, fmt.Sprintf("%s in %v with %q", name, e, end), string(got.JSON), string(want.JSON))
			}
		}
	}
	resolved(t, Loader{}, fileIn(t, t.TempDir(), "legacy.yaml", "# Z\xfcrich\nextends: bsm_put\n"))
}

func TestBadFiles(t *testing.T) {
	const start = "extends: bsm_put\n"
	bomb := "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n"
	for i := range 12 {
		bomb += fmt.Sprintf("a%d: &a%d [%s]\n", i+1, i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 8))
	}
	for _, c := range []struct{ ext, text, want string }{
		{"yaml", "", "no configuration"},
		{"yaml", "- 1\n", "no configuration"},
		{"yaml", start + "risk:\n\talpha: 1\n", "line 3 has a tab"},
		{"yaml", "extends:\u00a0bsm_put\nseed: 1\n", "line 1 has a no-break space"},
		{"json", `{"extends": "bsm_put", "market": {"rate": null}}`, "market.rate: is null"},
		{"yaml", start + "seed: 1\nseed: 2\n", "seed: is given twice, on lines 2 and 3"},
		{"yaml", start + "seed: 1\nSeed: 2\n", "seed: is given twice"},
		{"yaml", start + "risk.alpha: 0.9\nrisk: {alpha: 0.8}\n", "risk.alpha: is given twice"},
		{"yaml", start + "risk:\n  alpha:\n", "risk.alpha: is empty"},
		{"yaml", start + "risk: {alpha: 0,95}\n", "risk.95"},
		{"yaml", start + "risk: {alpha: .nan}\n", "risk.alpha"},
		{"yaml", start + "risk: {alpha: {}}\n", "risk.alpha: is empty"},
		{"yaml", start + "rsik:\n", `mean "risk"`},
		{"yaml", start + "strike: 90\n", "claim.strike"},
		{"yaml", start + "name: Z\xfcrich\n", "UTF-8"},
		{"yaml", start + "---\nseed: 2\n", "second YAML document"},
		{"yaml", "format: 99\nextends: from_the_future\n", "newer"},
		{"yaml", "extend: bsm_put\n", `mean "extends"`},
		{"yaml", "extends: bsm_pt\n", `mean "bsm_put"`},
		{"yaml", "extends: [bsm_put]\n", "extends: is a list"},
		{"yaml", "extends: ./a.yaml\n", "cycle"},
		{"yaml", "a: &a [*a]\n", "too deep"},
		{"yaml", bomb, "aliases"},
		{"yaml", "PK\x03\x04\x00\x00\x01", "not text"},
		{"yaml", strings.Repeat("#", maxFileBytes+1), "larger"},
		{"json", `{"extends": "bsm_put", "seed": 1, "seed": 2}`, "seed: is given twice"},
		{"json", "{\n\"seed\": 1,\n}", "line 3"},
		{"json", "", "not valid JSON"},
		{"json", strings.Repeat("[", 200) + strings.Repeat("]", 200), "deep"},
		{"toml", "seed = 1\nseed = 2\n", "seed"},
		{"toml", "seed = 1\nname = put\n", "line 2"},
		{"toml", "extends = 'bsm_put'\nmarket.rate = nan\n", "market.rate"},
	} {
		_, err := tryResolve(Loader{}, fileIn(t, t.TempDir(), "a."+c.ext, c.text))
		wantRefusal(t, fmt.Sprintf("%.60q", c.text), err, c.want)
	}
	dir := t.TempDir()
	fileIn(t, dir, "b.yaml", "extends: a.yaml\n")
	_, err := Loader{}.Load(fileIn(t, dir, "a.yaml", "extends: b.yaml\n"))
	wantRefusal(t, "two files", err, "cycle", "b.yaml")
}

func TestPathFileIsFoundAndPinned(t *testing.T) {
	prices := func(scale float64) string {
		var b strings.Builder
		for i := range 5000 {
			x := float64(i * i)
			fmt.Fprintf(&b, "100,%.4f,%.4f\n", 100+scale*math.Sin(x), 100+scale*math.Cos(3*x))
		}
		return b.String()
	}
	dir := t.TempDir()
	data := fileIn(t, dir, "prices.csv", prices(1))
	file := fileIn(t, dir, "sub/a.yaml", "extends: bsm_put\nmarket: {model: paths, params: {file: ../prices.csv}}\nclaim: {days: 2}\ntrain: {warm_start: run}\ntest: {paths: 1000}\n")
	r := resolved(t, Loader{}, file)
	wantEqual(t, "warm start", r.WarmStart, filepath.Join(dir, "sub", "run"))
	checkReloads(t, Loader{}, r)

	pinned := fileIn(t, t.TempDir(), "pinned.yaml", string(r.YAML))
	resolved(t, Loader{}, pinned, "market.params.file="+fileIn(t, dir, "other.csv", prices(2)))
	fileIn(t, dir, "prices.csv", prices(3))
	_, err := tryResolve(Loader{}, pinned)
	wantRefusal(t, "changed", err, "market.params.sha256", data)
}

func FuzzParse(f *testing.F) {
	for name, text := range spellings {
		f.Add(name, text, "network.hidden[0]=3")
	}
	f.Fuzz(func(t *testing.T, name, text, set string) {
		c, err := Loader{}.Parse("a"+filepath.Ext(name), []byte(text))
		if err == nil {
			err = c.Override(set)
		}
		if err == nil {
			_, err = c.Resolve()
		}
		if err != nil && !input.Is(err) {
			t.Errorf("%v is not bad input", err)
		}
	})
}
