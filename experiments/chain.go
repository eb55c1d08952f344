package experiments

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/files/pricefile"
	"github.com/deephedge-go/deephedge/models/instrument"
	"github.com/deephedge-go/deephedge/models/timeline"
	"github.com/deephedge-go/deephedge/simulate"
)

const chainKey = "market.chain"

// chain is market.chain: today's option quotes. A file's name alone stands for {file: name}.
type chain struct {
	chainFile
	// Quotes come before the file's. The resolved configuration has here those that
	// are used, so that a run opens the same once the file has changed or gone.
	Quotes []chainQuote `json:"quotes"`
}

// chainFile has the meanings of calibrate's flags.
type chainFile struct {
	File       string `json:"file,omitempty"`
	Root       string `json:"root,omitempty"`
	Exercise   string `json:"exercise,omitempty"`
	DateFormat string `json:"date_format,omitempty"`
	Decimal    string `json:"decimal,omitempty"`
	Encoding   string `json:"encoding,omitempty"`
	Sheet      string `json:"sheet,omitempty"`
}

type chainQuote struct {
	Type   string        `json:"type" required:"true"`
	Strike float64       `json:"strike" required:"true"`
	Expiry timeline.Date `json:"expiry" required:"true"`
	Bid    float64       `json:"bid" required:"true"`
	Ask    float64       `json:"ask" required:"true"`
}

// spellOutChain rewrites a layer's chain that is only a file's name.
func spellOutChain(layer tree) {
	if section, _ := layer["market"].(tree); section != nil {
		if name, ok := section["chain"].(string); ok {
			section["chain"] = tree{"file": name}
		}
	}
}

// dropStaleQuotes removes the quotes that were taken from a chain, if a layer changes its file, its root or the date.
func dropStaleQuotes(base, layer tree) {
	chain, _ := lookup(base, chainKey).(tree)
	date := lookup(layer, "market.date")
	redated := date != nil && chain["file"] != nil && fmt.Sprint(date) != fmt.Sprint(lookup(base, "market.date"))
	if redated || lookup(layer, chainKey+".file") != nil || lookup(layer, chainKey+".root") != nil {
		delete(chain, "quotes")
	}
}

// lastChain keeps the file that was read last, since every cell of a sweep asks for it.
var lastChain struct {
	sync.Mutex
	chainFile
	info   os.FileInfo
	quotes *pricefile.Chain
}

func (f chainFile) read() (*pricefile.Chain, error) {
	last := &lastChain
	last.Lock()
	defer last.Unlock()
	info, err := os.Stat(f.File)
	if err == nil && last.chainFile == f && os.SameFile(info, last.info) && info.ModTime().Equal(last.info.ModTime()) && info.Size() == last.info.Size() {
		return last.quotes, nil
	}
	quotes, err := pricefile.OpenChain(f.File, pricefile.Options{DateFormat: f.DateFormat, Decimal: f.Decimal, Encoding: f.Encoding, Sheet: f.Sheet})
	if err == nil {
		last.chainFile, last.info, last.quotes = f, info, quotes
	}
	return quotes, err
}

// quoter finds a world's options in its chain.
type quoter struct {
	*chain
	schedule *timeline.Schedule
	loaded   bool
	inFile   []chainQuote
	used     []chainQuote
	notices  []string
}

func (c *chain) validate(w *simulate.World) error {
	switch {
	case w.Schedule == nil:
		return input.Errorf("", needsDate)
	case len(w.Spot) != 1:
		return input.Errorf("", "has options on one asset, and this market has %d; give each listed option its bid and ask instead", len(w.Spot))
	case c.File == "" && c.Quotes == nil:
		return input.Errorf("file", "is required")
	case !slices.Contains([]string{"", "american", "european"}, c.Exercise):
		return input.Unknown("exercise", "style of exercise", c.Exercise, []string{"american", "european"})
	}
	for i, q := range c.Quotes {
		if q.Type != "call" && q.Type != "put" || !(q.Bid >= 0 && q.Bid <= q.Ask && q.Ask > 0) {
			return input.Errorf(element("quotes", i), "needs the type call or put, and an ask that is above zero and no lower than the bid")
		}
	}
	return nil
}

// load reads the file, once.
func (q *quoter) load() error {
	if q.loaded || q.File == "" {
		return nil
	}
	file, err := q.read()
	if err != nil {
		return input.Errorf(chainKey, "%v", err)
	}
	today, _ := time.Parse(time.DateOnly, string(q.schedule.Date(0))) // it is written so
	s, err := file.Select(q.Root, today)
	switch {
	case errors.Is(err, pricefile.ErrRoot):
		return input.Errorf(chainKey, "%s %v with %s.root", q.File, err, chainKey)
	case errors.Is(err, pricefile.ErrDate):
		return input.Errorf(chainKey, "%s %v with market.date", q.File, err)
	case err != nil:
		return input.Errorf(chainKey, "%s: %v", q.File, err)
	}
	for _, row := range s.Quotes {
		kind := instrument.Listed{Call: row.Call}.Type()
		q.inFile = append(q.inFile, chainQuote{kind, row.Strike, timeline.Date(row.Expiry.Format(time.DateOnly)), row.Bid, row.Ask})
	}
	if date := timeline.Date(s.Date.Format(time.DateOnly)); !s.Date.IsZero() && (date < q.schedule.Date(0) || date >= q.schedule.Date(1)) {
		q.notices = append(q.notices, fmt.Sprintf("%s has quotes of %s, but market.date is %s", chainKey, date, q.schedule.Date(0)))
	}
	if q.Exercise == "american" || q.Exercise == "" && file.American(s.Root) {
		q.notices = append(q.notices, chainKey+" has American options, whose quotes include the right to exercise early; here they are taken as European")
	}
	q.loaded = true
	return nil
}

// find returns an option's quote, or else says what the chain has near it. An expiry that is no session stands for the session before.
func (q *quoter) find(option instrument.Listed) (found *chainQuote, lack string, err error) {
	expiry := q.schedule.Date(option.Days)
	expires := func(c chainQuote) bool {
		return c.Type == option.Type() && c.Expiry >= expiry && c.Expiry < q.schedule.Date(option.Days+1)
	}
	matches := func(c chainQuote) bool { return expires(c) && c.Strike == option.Strike }
	if !slices.ContainsFunc(q.Quotes, matches) {
		err = q.load()
	}
	all := slices.Concat(q.Quotes, q.inFile)
	if i := slices.IndexFunc(all, matches); i >= 0 {
		if !slices.Contains(q.used, all[i]) {
			q.used = append(q.used, all[i])
		}
		return &all[i], "", nil
	}
	var near []string
	lack = fmt.Sprintf("%s has no %s struck at %g that expires on %s", chainKey, option.Type(), option.Strike, expiry)
	distance := func(c chainQuote) float64 { return math.Abs(c.Strike - option.Strike) }
	slices.SortStableFunc(all, func(a, b chainQuote) int { return cmp.Compare(distance(a), distance(b)) })
	for _, c := range all {
		if strike := fmt.Sprint(c.Strike); expires(c) && len(near) < 2 && !slices.Contains(near, strike) {
			near = append(near, strike)
		}
	}
	if near != nil {
		return nil, lack + " (nearest strikes: " + strings.Join(near, ", ") + ")", err
	}
	for _, c := range all {
		if c.Type == option.Type() && c.Expiry > q.schedule.Date(0) {
			near = append(near, string(c.Expiry))
		}
	}
	slices.Sort(near)
	near = slices.Compact(near)
	i, _ := slices.BinarySearch(near, string(expiry))
	if near = near[max(i-1, 0):min(i+1, len(near))]; len(near) > 0 {
		lack += " (nearest expiries: " + strings.Join(near, ", ") + "; another root, in " + chainKey + ".root, may have more)"
	}
	return nil, lack, err
}

// listed returns an instrument that is a listed option, with its limit.
func (d *document) listed(t traded) (instrument.Listed, bool) {
	option, ok := unwrap.As[instrument.Listed](t.Instrument)
	if l := cmp.Or(t.Limit, &d.Hedge.Limit); !l.auto {
		option.Limit = &[2]float64{l.Lower, l.Upper}
	}
	return option, ok
}

// traded returns the instruments less the listed options. It is nil, which stands for the assets, if there are no others.
func (d *document) traded() []traded {
	all := d.Hedge.Instruments
	rest := slices.DeleteFunc(slices.Clone(all), func(t traded) bool { _, ok := d.listed(t); return ok })
	if len(rest) == 0 && len(all) > 0 {
		return nil
	}
	return rest
}

// addQuotes gives a dated world its listed options and its claim's quote, and puts the quotes that it took from the chain in the resolved form.
func (d *document) addQuotes(w *simulate.World, resolved object) (notices []string, err error) {
	q := quoter{chain: d.Market.Chain, schedule: w.Schedule}
	if q.chain != nil {
		if err := q.validate(w); err != nil {
			return nil, input.Under(chainKey, err)
		}
	}
	for i, t := range d.Hedge.Instruments {
		option, ok := d.listed(t)
		if !ok {
			continue
		}
		key := element("hedge.instruments", i)
		if t.Cost != nil || t.QuadraticCost != nil {
			return nil, input.Errorf(key, "is a listed option, whose cost is its spread; put any fee in its bid and ask")
		}
		if q.chain != nil && option.Bid == nil && option.Ask == nil && option.Days >= 1 && option.Days <= w.Days {
			found, lack, err := q.find(option)
			if found == nil {
				return nil, cmp.Or(err, input.Errorf(key, "%s; choose one that it has, or give a bid and an ask", lack))
			}
			option.Bid, option.Ask = &found.Bid, &found.Ask
		}
		if err := option.Validate(instrument.Setting{Spot: w.Spot, Days: w.Days}); err != nil && w.Days > 0 {
			return nil, input.Under(key, err)
		}
		w.Listed = append(w.Listed, option)
	}
	if q.chain == nil {
		return nil, nil
	}
	if claim, ok := w.European(); ok && w.Days >= 1 {
		switch found, lack, err := q.find(instrument.Listed{Call: claim.Call, Strike: claim.Strike, Days: w.Days}); {
		case found != nil:
			w.Screen = &simulate.Screen{Bid: found.Bid, Ask: found.Ask}
		case err != nil && q.Quotes == nil: // a stored run has its quotes, and needs no file
			return nil, err
		default:
			notices = append(notices, lack+", so the price has no quote beside it")
		}
	}
	q.record(resolved.get("market").(object))
	return append(notices, q.notices...), nil
}

// listedNotices is for a valid world.
func listedNotices(w *simulate.World) []string {
	if w.Listed != nil && w.EndsEarly() {
		return []string{"this claim can end early; the rest of the hedge is then closed, but the listed options are held to their expiry"}
	}
	return nil
}

// record replaces the resolved chain's quotes by those that were used.
func (q *quoter) record(market object) {
	quotes := []any{}
	for _, c := range q.used {
		quotes = append(quotes, object{{"type", c.Type}, {"strike", c.Strike}, {"expiry", string(c.Expiry)}, {"bid", c.Bid}, {"ask", c.Ask}})
	}
	section := &market[slices.IndexFunc(market, func(e entry) bool { return e.name == "chain" })]
	section.value = append(slices.DeleteFunc(section.value.(object), func(e entry) bool { return e.name == "quotes" }), entry{"quotes", quotes})
}
