package deephedge

import (
	"context"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/book"
	"github.com/deephedge-go/deephedge/report"
)

// Trade is a claim that was bought or sold.
type Trade = experiments.Trade

// Fill is a purchase of the underlying, or with a negative quantity a sale. It has a Date, a Quantity, a Price and a Fee.
type Fill = book.Fill

// BookOptions says which day to state (AsOf), and where to keep it (Dir). The zero value takes the
// last price, and stores nothing. Device, Threads, Progress and Notice are as in [Options].
type BookOptions = book.Options

// Book is a desk's trades on one underlying, and the fills that hedge them.
type Book struct {
	// Experiment gives the market, the costs and the risk measure. Its claim is not used.
	Experiment *Experiment
	Trades     []Trade
	Fills      []Fill // beside those of FillsFile, if that names a file
	FillsFile  experiments.FillsFile
}

// LoadBook reads a book file.
func LoadBook(path string) (*Book, error) { return Loader{}.LoadBook(path) }

// LoadBook is like the function [LoadBook].
func (l Loader) LoadBook(path string) (*Book, error) {
	b, err := experiments.Loader(l).LoadBook(path)
	if err != nil {
		return nil, err
	}
	return &Book{Experiment: &Experiment{config: b.Config}, Trades: b.Trades, FillsFile: b.Fills}, nil
}

// Statement is a book at one close. It prints as a summary, displays itself in a
// notebook and encodes to JSON as "deephedge position -json" does. Its fields are that
// JSON's, such as Held, Target, Trade, Cash, Mark, PnL, Risk, FarTail, Trades and History.
type Statement struct {
	book.Statement

	name string
}

// Position says what to trade at a close, what has been made, and what is still at risk.
// The prices should be those that were quoted, and not adjusted for dividends.
func (b *Book) Position(ctx context.Context, p *Prices, o BookOptions) (*Statement, error) {
	if b.Experiment == nil || p == nil {
		return nil, input.Errorf("", "a book needs its Experiment, and prices")
	}
	name := b.Experiment.Name()
	whole := book.Book{Book: experiments.Book{Config: b.Experiment.config, Trades: b.Trades, Fills: b.FillsFile}, More: b.Fills}
	s, err := whole.Position(ctx, p, o, func(s *book.Statement) string { return report.Book{Name: name, Statement: s}.Page() })
	if err != nil {
		return nil, err
	}
	return &Statement{*s, name}, nil
}

func (s Statement) report() report.Book { return report.Book{Name: s.name, Statement: &s.Statement} }

// String returns the summary that the command line prints.
func (s Statement) String() string { return s.report().Summary() }

// HTML returns the summary for a notebook.
func (s Statement) HTML() string { return s.report().HTML() }

// Figures draws the spot, the position, the profit and the remaining risk, day by day.
func (s Statement) Figures() []report.Figure { return []report.Figure{s.report().Figure()} }
