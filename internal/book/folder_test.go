package book_test

import (
	"flag"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/internal/testenv"
)

// stateDays asks for the sessions in turn, and returns the last.
func stateDays(t *testing.T, b *deephedge.Book, dir string, sessions ...int) (s *deephedge.Statement) {
	t.Helper()
	for _, n := range sessions {
		s = position(t, b, closes(march...), deephedge.BookOptions{Dir: dir, AsOf: session(n)})
	}
	return s
}

func runs(t *testing.T, dir string) int {
	t.Helper()
	entries, err := os.ReadDir(filepath.Join(dir, "runs"))
	must(t, err)
	return len(entries)
}

func TestALaterDayStartsFromTheLast(t *testing.T) {
	b, dir := load(t, soldPut, "train.steps=750", "train.batch=200", "network.hidden=[16, 16]"), t.TempDir()
	warm, fresh := stateDays(t, b, dir, 1, 2), stateDays(t, b, "", 2)
	run, err := deephedge.Open(filepath.Join(dir, warm.Run))
	must(t, err)
	if warm.StartedFrom != "2024-03-05" || run.Settings.Steps != 150 {
		t.Errorf("started from %q, and took %d steps", warm.StartedFrom, run.Settings.Steps)
	}
	near(t, "the target", warm.Target, fresh.Target, 0.03*warm.Notional)
}

func TestNetworksCarryOverAsTheBookChanges(t *testing.T) {
	const trades = `trades:
  - {id: a, quantity: 2, traded: 2024-03-04, premium: 1, claim: {type: asian_put, strike: 100, days: 2}}
  - {id: b, quantity: -5, traded: 2024-03-05, premium: 1, claim: {type: lookback_call, strike: 100, days: 3}}
`
	for _, settings := range []string{"hedge: {every: 2, cost: 0.001}", "network: {policy: lstm}", "train: {rich_inputs: true}"} {
		b, dir := load(t, trades+settings), t.TempDir()
		for n, want := range []string{"", "2024-03-04", "2024-03-05"} {
			if s := stateDays(t, b, dir, n); s.StartedFrom != want {
				t.Errorf("under %s, %s started from %q", settings, s.Date, s.StartedFrom)
			}
		}
	}
}

func TestRepeatsAndEdits(t *testing.T) {
	b, dir := load(t, "market: {rate: 0}\nhedge: {cost: 0.001}\n"+soldPut), t.TempDir()
	first := stateDays(t, b, dir, 0)
	b.Fills = []deephedge.Fill{{Date: session(0), Quantity: -5, Price: 100}, {Date: session(2), Quantity: -2, Price: 98}}
	s := stateDays(t, b, dir, 1, 2, 3)
	if h := s.History[0]; h.Held != -5 || h.Target != first.Target || runs(t, dir) != 4 {
		t.Errorf("after the fill that carried it out, the first day is %+v, and there are %d runs", h, runs(t, dir))
	}
	before := files(t, dir)
	if again := stateDays(t, b, dir, 3, 1, 3); again.String() != s.String() || !maps.Equal(files(t, dir), before) {
		t.Error("asking again changed the statement or the folder")
	}

	b.Fills[1].Price = 98.5
	near(t, "the profit from a better price", stateDays(t, b, dir, 3).PnL-s.PnL, 1, 1e-9)
	if runs(t, dir) != 4 {
		t.Error("a price, which no plan depends on, led to training")
	}
	b.Fills[1].Quantity = -3
	edited, after := stateDays(t, b, dir, 3), files(t, dir)
	if edited.History[2].Held != -8 || runs(t, dir) != 6 || after["days/2024-03-05.json"] != before["days/2024-03-05.json"] {
		t.Errorf("an edited quantity gives %+v and %d runs", edited.History, runs(t, dir))
	}
	for _, date := range []string{"2024-03-06", "2024-03-07"} {
		if after["replaced/"+date+".1.json"] != before["days/"+date+".json"] || after["replaced/"+date+".2.json"] == "" {
			t.Errorf("a record of %s is lost", date)
		}
	}

	must(t, b.Experiment.Set("market.rate", 0.05))
	if s := stateDays(t, b, dir, 4); !warned(s, "restated", "rates") {
		t.Errorf("a new rate gives %q", s.Warnings)
	}
	b.Fills = nil
	if s := stateDays(t, b, dir, 4); !warned(s, "restated", "no fills") {
		t.Errorf("no fills give %q", s.Warnings)
	}
	if _, err := b.Position(t.Context(), closes(march[:3]...), deephedge.BookOptions{Dir: dir}); !deephedge.IsBadInput(err) {
		t.Errorf("prices older than the folder give %v", err)
	}
}

func TestPage(t *testing.T) {
	b, dir := load(t, soldPut), t.TempDir()
	b.Trades[0].ID = "<script>x</script>"
	stateDays(t, b, dir, 5, 6, 7)
	page := testenv.Browse(t, files(t, dir)["report.html"])
	if !hasAll(page.Text, []string{"<script>x</script>", "2024-03-11", "2024-03-13", "expired"}) || page.Scripts > 0 || len(page.Requests) > 0 || len(page.Figures) != 1 || page.Overflow {
		t.Errorf("the page is %+v", page)
	}
}

var addFixture = flag.String("add-fixture", "", "store a book's folder under testdata, with this name")

// Each folder of testdata is a book's as some version stored it. Never edit one.
func TestStoredFolders(t *testing.T) {
	open := func() *deephedge.Book {
		b := load(t, "format: 3\ntrain: {rich_inputs: false}\nhedge: {cost: 0.001}\n"+soldPut)
		b.Fills = []deephedge.Fill{{Date: session(0), Quantity: -5, Price: 100, Fee: 0.5}}
		return b
	}
	if *addFixture != "" {
		dir := filepath.Join("testdata", *addFixture)
		s := stateDays(t, open(), dir, 0)
		for _, name := range []string{store.LockFile, store.ReportFile, filepath.Join(s.Run, store.LockFile)} {
			must(t, os.Remove(filepath.Join(dir, name)))
		}
	}
	fixtures, _ := filepath.Glob("testdata/*")
	if len(fixtures) == 0 {
		t.Fatal("there is no fixture")
	}
	for _, fixture := range fixtures {
		b, dir := open(), t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(fixture)))
		const day = "days/2024-03-04.json"
		s := stateDays(t, b, dir, 1)
		if h := s.History[0]; s.StartedFrom != "2024-03-04" || h.Cash != 514.5 || h.Mark >= 0 || files(t, dir)[day] != files(t, fixture)[day] {
			t.Errorf("%s gives %+v, from the networks of %q", fixture, h, s.StartedFrom)
		}
		b.Fills[0].Fee = 1
		if h := stateDays(t, b, dir, 1).History[0]; h.Cash != 514 || h.Target != s.History[0].Target {
			t.Errorf("after an edit, %s gives %+v", fixture, h)
		}
		for _, name := range []string{day, "position.json"} {
			write(t, filepath.Join(dir, name), `{"format": 99}`)
			if _, err := b.Position(t.Context(), closes(march[:2]...), deephedge.BookOptions{Dir: dir}); err == nil || !strings.Contains(err.Error(), filepath.Base(name)) || !strings.Contains(err.Error(), "99") {
				t.Errorf("a newer %s gives %v", name, err)
			}
		}
	}
}
