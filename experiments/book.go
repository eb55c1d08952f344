package experiments

import (
	"cmp"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/timeline"
)

// Book is a book file: a configuration, whose claim is not used, with trades and fills.
type Book struct {
	Config *Config
	Trades []Trade
	Fills  FillsFile
}

// Trade is a claim that was bought or sold.
type Trade struct {
	ID       string        `json:"id" required:"true"`
	Quantity float64       `json:"quantity" required:"true"` // negative if we sold
	Traded   timeline.Date `json:"traded" required:"true"`   // whose close is the claim's day 0
	Premium  float64       `json:"premium" required:"true"`  // of one unit, which the buyer pays
	Claim    Terms         `json:"claim" required:"true"`
	// Exercised is the date on which an American option was, if it has been.
	Exercised timeline.Date `json:"exercised,omitempty"`
}

// Terms is a configuration's claim section, such as {"type": "put", "strike": 4000, "expiry": "2023-05-19"}.
type Terms map[string]any

// String gives the type and then the other terms, as in "put, days 60, strike 4000".
func (t Terms) String() string {
	parts := []string{fmt.Sprint(t["type"])}
	for _, name := range sortedKeys(t) {
		switch value := t[name].(type) {
		case float64:
			parts = append(parts, fmt.Sprintf("%s %.7g", name, value))
		default:
			if name != "type" {
				parts = append(parts, fmt.Sprint(name, " ", value))
			}
		}
	}
	return strings.Join(parts, ", ")
}

func (t *Terms) decode(key string, given any) (any, error) {
	section, err := asSection(key, given)
	*t = section
	return nil, err
}

// FillsFile names a table of the shares that were traded, and settles what it leaves open as a price file's flags do.
type FillsFile struct {
	File       string `json:"file" required:"true"`
	DateColumn string `json:"date_column,omitempty"`
	DateFormat string `json:"date_format,omitempty"`
	Decimal    string `json:"decimal,omitempty"`
	Sheet      string `json:"sheet,omitempty"`
	Encoding   string `json:"encoding,omitempty"`
}

// LoadBook reads a book file. The trades' claims are checked once their prices are known.
func (l Loader) LoadBook(path string) (*Book, error) {
	text, err := readText(path)
	if err != nil {
		return nil, err
	}
	layer, err := parseFile(path, text)
	if err != nil {
		return nil, err
	}
	trades, fills := layer["trades"], layer["fills"]
	delete(layer, "trades")
	delete(layer, "fills")
	b := new(Book)
	if b.Config, err = l.load(func(c *Config) error { return c.readLayer(path, layer, []string{path}) }); err != nil {
		return nil, err
	}
	if trades == nil {
		return nil, input.Errorf(path, "trades: is required; list each as {id: p1, quantity: -10, traded: 2023-02-10, premium: 95.5, claim: {type: put, strike: 4000, expiry: 2023-05-19}}")
	}
	d := decoder{catalog: b.Config.catalog, format: b.Config.format, notices: new([]string)}
	_, err = d.decode("trades", trades, reflect.ValueOf(&b.Trades).Elem())
	if name, ok := fills.(string); ok {
		fills = tree{"file": name}
	}
	if fills != nil && fills != (unset{}) && fills != (blank{}) {
		_, bad := d.decode("fills", fills, reflect.ValueOf(&b.Fills).Elem())
		err, b.Fills.File = cmp.Or(err, bad), relativeTo(filepath.Dir(path), b.Fills.File)
	}
	if err != nil {
		return nil, within(path, err)
	}
	return b, nil
}

// Stored reads a resolved configuration's JSON, with the models that c knows.
func (c *Config) Stored(text []byte) (*Config, error) {
	return Loader{Registry: c.registry}.Parse("settings.json", text)
}
