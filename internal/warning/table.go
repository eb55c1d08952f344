package warning

// entry is a row of the table.
type entry struct {
	meaning    string
	remedy     string // empty if there is none, or it depends on the case
	aboutHedge bool   // a fact about following the hedge, and no reason to doubt the figures
}

var table = map[Code]entry{}

func define(c Code, e entry) Code {
	table[c] = e
	return c
}

// Warnings about a run.
var (
	NegativeEpsilon   = define("negative_epsilon", entry{meaning: "ε* is below zero"})
	PriceNotSolved    = define("price_not_solved", entry{meaning: "the two risks do not cross", remedy: "Raise train.steps."})
	FewPaths          = define("few_paths", entry{meaning: "a figure rests on too few paths", remedy: "Raise test.paths."})
	LargePositions    = define("large_positions", entry{meaning: "the hedge may be doubling down", remedy: "Set or tighten hedge.limit."})
	LimitBinds        = define("limit_binds", entry{meaning: "a position limit raises the risk", remedy: "Widen hedge.limit, or set it to auto."})
	FewSteps          = define("few_steps", entry{meaning: "the market is simulated too coarsely for the maturity"})
	EmptyTail         = define("empty_tail", entry{meaning: "training often had no gradient", remedy: "Raise train.batch."})
	WorseThanBaseline = define("worse_than_baseline", entry{meaning: "a fixed rule beats the learned hedge", remedy: "The network has not converged: raise train.steps, or lower train.learning_rate."})
	ServedBadly       = define("served_badly", entry{meaning: "shared networks hedge this cell less well than they could", remedy: "Train this contract alone: deephedge train -exp the cell's config.yaml, with any -set that you gave to evaluate."})
	FarTail           = define("far_tail", entry{meaning: "the hedge's rarest losses are well beyond a fixed rule's", remedy: "Train with risk.measure: spectral, which weighs them more.", aboutHedge: true})
)

// Warnings about a finite set of paths.
var (
	Overfit   = define("overfit", entry{meaning: "the training risk is well below the test risk", remedy: "Give more paths, or lower train.steps or network.hidden."})
	LookAhead = define("look_ahead", entry{meaning: "a feature gives away the next return", remedy: "Make its column t from the prices of days 0 to t alone."})
)

// Warnings about early exercise.
var (
	ExerciseNow     = define("exercise_now", entry{meaning: "exercise today would pay more", remedy: "If the holder may exercise today, the option is worth that amount and needs no hedge."})
	AnyTime         = define("any_time", entry{meaning: "the buyer is committed to the risk-neutral rule", remedy: "To let it choose, set claim.exercise: free."})
	CommittedHolder = define("committed_holder", entry{meaning: "both sides assume the risk-neutral rule", remedy: "To assume no rule, set claim.exercise: free."})
	LateClose       = define("late_close", entry{meaning: "a hedge outlives its claim", remedy: "Train in a new folder, with no format key."})
)

// Warnings about Greeks and sweeps.
var (
	RuleMoves         = define("rule_moves", entry{meaning: "a parameter moves the exercise rule", remedy: "Sweep the parameter, and take the difference of the retrained prices."})
	NotBumped         = define("not_bumped", entry{meaning: "a parameter could not be moved"})
	NotThePapersCases = define("not_the_papers_cases", entry{meaning: "the published values do not apply"})
)

// Warnings about a price file. Each remedy depends on the file, so it is part of the finding.
var (
	NotDaily      = define("not_daily", entry{meaning: "the rows are weekly or sparser"})
	Gap           = define("gap", entry{meaning: "many days pass between two rows"})
	Jump          = define("jump", entry{meaning: "a move looks like a split or a typing error"})
	Weekends      = define("weekends", entry{meaning: "the market trades every day"})
	Unordered     = define("unordered", entry{meaning: "the rows were sorted"})
	TradingDay    = define("trading_day", entry{meaning: "evening bars were dated by the next day"})
	Timezone      = define("timezone", entry{meaning: "the dates may be a day off"})
	PartialDay    = define("partial_day", entry{meaning: "the last day's bars stop early"})
	ReturnsUnit   = define("returns_unit", entry{meaning: "the returns may be in another unit"})
	GrossReturns  = define("gross_returns", entry{meaning: "the prices look like gross returns"})
	PreviousClose = define("previous_close", entry{meaning: "the column holds the day before's close"})
	ZeroPrices    = define("zero_prices", entry{meaning: "rows with a price of zero were left out"})
	Midpoints     = define("midpoints", entry{meaning: "negative prices were read as midpoints"})
	LiveQuote     = define("live_quote", entry{meaning: "a live quote was left out"})
	Footer        = define("footer", entry{meaning: "a line below the last date was left out"})
)

// Warnings about a fit to returns.
var (
	ShortSample   = define("short_sample", entry{meaning: "there are few returns"})
	NotFitted     = define("not_fitted", entry{meaning: "a model was left out"})
	Degenerate    = define("degenerate", entry{meaning: "a volatility fell to its floor"})
	Boundary      = define("boundary", entry{meaning: "a parameter is on a bound"})
	NotIdentified = define("not_identified", entry{meaning: "the likelihood is flat in a parameter"})
	NotConverged  = define("not_converged", entry{meaning: "the search stopped short of a maximum"})
)

// Warnings about a chain of quotes, the markets fitted to it, and hedges that hold its options.
var (
	AmericanQuotes = define("american_quotes", entry{meaning: "the quotes include the right to exercise early"})
	NoParity       = define("no_parity", entry{meaning: "a forward is assumed, not quoted", remedy: "Give calls and puts at the same strikes."})
	StaleSpot      = define("stale_spot", entry{meaning: "the file's spot is not that of its quotes", remedy: "To use another, give -spot."})
	ForwardGap     = define("forward_gap", entry{meaning: "no dividends explain the quoted forwards"})
	ChainDate      = define("chain_date", entry{meaning: "the prices do not end on the chain's date"})
	PoorFit        = define("poor_fit", entry{meaning: "the model misses the quotes"})
	LooseFit       = define("loose_fit", entry{meaning: "the quotes do not settle a parameter"})
	ModelBet       = define("model_bet", entry{meaning: "the model finds a quote nearly riskless to trade against", remedy: "Fit the market to the quotes with calibrate -chain, or set the option's limit."})
)

// Warnings about a bound.
var (
	Costs       = define("costs", entry{meaning: "the lower ends leave out trading costs"})
	HiddenState = define("hidden_state", entry{meaning: "the lower ends are for a better informed hedger"})
	Loose       = define("loose", entry{meaning: "the bound says little", remedy: "raise the effort"})
	BelowBound  = define("below_bound", entry{meaning: "the test paths miss part of the tail", remedy: "raise test.paths"})
)

// Warnings about a hedge along real prices.
var (
	Run                = define("run", entry{meaning: "the run behind these figures has a warning"})
	State              = define("state", entry{meaning: "the market's state is not the one that the run starts in"})
	ColdFilter         = define("cold_filter", entry{meaning: "too few returns precede the trade date"})
	InSample           = define("in_sample", entry{meaning: "the market was fitted to these prices"})
	BeforeCalibration  = define("before_calibration", entry{meaning: "the market was fitted to later prices"})
	CalibrationUnknown = define("calibration_unknown", entry{meaning: "the run records no calibration period"})
	Overlap            = define("overlap", entry{meaning: "the windows overlap"})
	FewWindows         = define("few_windows", entry{meaning: "too few windows for standard errors"})
	FewEpisodes        = define("few_episodes", entry{meaning: "the tail comes from few episodes"})
	Calendar           = define("calendar", entry{meaning: "the prices' year is not the run's"})
	Dividends          = define("dividends", entry{meaning: "dividends may be counted twice"})
	Rescaled           = define("rescaled", entry{meaning: "the claim's terms are not those of the run"})
	StartMoved         = define("start_moved", entry{meaning: "the trade date is later than asked"})
)

// Warnings about a live book.
var (
	FarFill     = define("far_fill", entry{meaning: "a fill's price is far from that day's", remedy: "Check its price and its date."})
	StalePrices = define("stale_prices", entry{meaning: "the last price is old", remedy: "Bring the price file up to date, or give -asof."})
	Restated    = define("restated", entry{meaning: "today's rates, dividends or lack of fills change an earlier day's cash", remedy: "Unless that is a correction, keep past dividends and curve points in the file."})
)
