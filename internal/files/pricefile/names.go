package pricefile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// role is what a column's name says that it holds. Among prices, higher is preferred.
type role int

const (
	unknown role = iota
	dateRole
	notPrice
	returned  // a return, or a change in percent
	previous  // the close of the day before
	level     // a price with no time of day
	lastTrade // which an exchange's official close may differ from
	closing
	adjusted
)

// The vocabularies, folded. They are in English (with the vendors' codes), German,
// French, Spanish, Portuguese, Italian, Dutch, Polish, the Nordic languages,
// Turkish, Russian, Chinese, Japanese and Korean.
const (
	dateNames = " date dates day datetime timestamp time observationdate tradedate tradingdate pricedate effectivedate asofdate" +
		" exchangedate caldt dlycaldt datadate dtyyyymmdd datum fecha data dato paivamaara tarih дата 日期 日付 日付け 날짜" +
		" opentime gmttime localtime tsevent 交易日期 交易日 年月日 データ日付 일자 거래일 "
	// Columns that may hold the time of day as digits.
	timeNames     = " time uhrzeit zeit heure hora ora время 时间 時間 時刻 시간 "
	adjustedNames = " adjclose adjustedclose closeadj closeadjusted adjustedclosingprice adjustedcloseprice adjprice adjustedprice" +
		" adjcloseprice adjusted bereinigterschlusskurs adjschluss clotureajustee cierreajustado fechamentoajustado" +
		" chiusuraaggiustata 調整後終値 "
	closingNames = " close closelast closeprice closingprice closing pxclose settle settlement pxsettle prc dlyprc dlyclose prccd" +
		" spindx schluss schlusskurs cloture cierre fechamento fecho chiusura slot slotkoers zamkniecie slutkurs kapanis clspric" +
		" закрытие ценазакрытия 收盘 收盘价 收盤 收盤價 收盘指数 收盤指數 收市价 收市價 終値 종가 "
	lastTradeNames = " last lastprice pxlast ltp lasttrade lasttradeprice lasttradedprice zuletzt letzter dernier derniercours ultimo" +
		" laatste ostatnio senaste sidste siste viimeisin simdi последняя 最新价 현재가 "
	levelNames    = " price value index indexlevel level nav kurs preis cours prix precio preco prezzo koers cena fiyat цена "
	notPriceNames = " volume vol tickvol spread openint openinterest change chg" +
		" bid ask bidlo askhi openprc shrout cfacpr cfacshr dlycumfacpr ajexdi" +
		" dividends stocksplits capitalgains per pxopen pxhigh pxlow pxvolume pxbid pxask eroffnung hoch tief volumen ouverture" +
		" ouv plushaut plusbas apertura abertura maximo minimo maxima minima var otwarcie najwyzszy najnizszy wolumen" +
		" объем объём 成交量 成交额 成交金额 成交股數 成交金額 出来高 거래량 거래대금" + barNames
	barNames = " open high low открытие откр максимум макс минимум мин 开盘 开盘价 最高 最高价 最低 最低价 開盤 開盤價 最高價 最低價" +
		" 始値 高値 安値 시가 고가 저가 "
	returnNames = " return returns ret retx dlyret dlyretx logreturn logreturns logret simplereturn dailyreturn dailyreturns changepct" +
		" pctchange pctchg vwretd vwretx ewretd ewretx sprtrn rendite rendement 收益率 涨跌幅 등락률 "
	// Columns that tell assets apart in a file with a row for each asset and date, those that change least first.
	assetNames = "permno gvkey isin ticker symbol tic tickersymbol security ric"
	// Cumulative split factors of CRSP and Compustat, by which their raw prices are divided.
	factorNames = " cfacpr dlycumfacpr ajexdi "
	rawNames    = " prc dlyprc dlyclose prccd "
)

func among(names, name string) bool {
	return name != "" && strings.Contains(names, " "+norm.NFC.String(name)+" ")
}

// fold keeps a name's letters and digits, in lower case and without accents.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFD.String(name))
}

var (
	unitNote = regexp.MustCompile(`[(\[].*[)\]]`)
	// dayBefore matches the words that make a price yesterday's, in a folded name.
	dayBefore = regexp.MustCompile(`previous|prev|prvs|prior|yesterdays?|yest|yday|lagged|lag\d*|^pre|vortage?s?|veille|precedente?|anterior|` +
		`poprzedni[ea]?|vorige|foregaende|onceki|предыдущ(?:ее|ая|его)|пред|昨日?|前日|^前|전일`)
	priceWord = regexp.MustCompile(`clos|clsg|price|settle|last|schluss|kurs|cours|cloture|cierre|закрыт|[收终終]|结算|종가`)
)

// isPrevious reports whether a name is that of the day before's price, such as
// "Prev. Close", "pre_close", "Close (previous day)" or "前收盘".
func isPrevious(name string) bool {
	name = norm.NFC.String(fold(name))
	if among(" pclose yclose lclose ", name) {
		return true
	}
	marker := dayBefore.FindString(name)
	rest := strings.Replace(name, marker, "", 1)
	switch marker {
	case "":
		return false
	case "pre", "前", "lag": // these also start other words, such as "premium" and 前复权, "adjusted"
		return listedRole(rest) >= level || rest == "收" || rest == "结算"
	}
	return rest == "" || rest == "day" || listedRole(rest) >= level || priceWord.MatchString(rest)
}

// listedRole looks a folded name up in the vocabularies.
func listedRole(name string) role {
	for i, names := range [...]string{dateRole: dateNames, notPrice: notPriceNames, returned: returnNames,
		level: levelNames, lastTrade: lastTradeNames, closing: closingNames, adjusted: adjustedNames} {
		if among(names, name) {
			return role(i)
		}
	}
	return unknown
}

// splitScripts returns a folded name's Latin letters, and all else in it.
func splitScripts(name string) (latin, other string) {
	isLatin := func(r rune) bool { return unicode.Is(unicode.Latin, r) }
	return strings.Join(strings.FieldsFunc(name, func(r rune) bool { return !isLatin(r) }), ""), strings.Join(strings.FieldsFunc(name, isLatin), "")
}

// knownName reports whether a name, or its half that is not in Latin letters, is in the vocabularies.
func knownName(name string) bool {
	_, other := splitScripts(fold(name))
	return listedRole(fold(name)) != unknown || listedRole(other) != unknown
}

// bilingualRole reads a name that is given in two languages, as in "收盘Close" or "Schluss / Close".
func bilingualRole(name string) role {
	latin, other := splitScripts(fold(name))
	twoScripts := latin != "" && strings.ContainsFunc(other, unicode.IsLetter)
	if !twoScripts {
		latin, other, _ = strings.Cut(name, "/")
	}
	a, b := listedRole(fold(latin)), listedRole(fold(other))
	switch low, high := min(a, b), max(a, b); {
	case low == high, low >= level, low == notPrice && high == returned:
		return high
	case low == unknown && twoScripts && high != level: // "Value" or "Index" beside an unknown word may be anything
		return high
	}
	return unknown
}

// roleOf reads a column's name, with or without a unit as in "Close (USD)" or a
// ticker as in quantmod's "SPY.Adjusted".
func roleOf(name string) role {
	if isPrevious(name) {
		return previous
	}
	spellings := []string{fold(name), fold(unitNote.ReplaceAllString(name, ""))}
	if i := strings.LastIndexByte(name, '.'); i > 0 {
		spellings = append(spellings, fold(name[i:]))
	}
	found := unknown
	for _, s := range spellings {
		found = cmp.Or(found, listedRole(s))
	}
	if found == unknown {
		found = cmp.Or(bilingualRole(unitNote.ReplaceAllString(name, "")), bilingualRole(name))
	}
	if strings.Contains(name, "%") && found != returned {
		return notPrice
	}
	return found
}

// monthOf returns the month that a folded word names or abbreviates, or 0.
func monthOf(word string) int {
	months := [12]string{
		"january januar janner janvier enero janeiro gennaio januari stycznia styczen января январь",
		"february februar fevrier febrero fevereiro febbraio februari lutego luty февраля февраль",
		"march marz maerz mrz mars marzo marco maart mrt marca marzec марта",
		"april avril abril aprile kwietnia kwiecien апреля апрель",
		"may mai mayo maio maggio mei maja мая маи",
		"june juni juin junio junho giugno czerwca czerwiec июня июнь",
		"july juli juillet julio julho luglio lipca lipiec июля июль",
		"august aout agosto augustus augusti sierpnia sierpien августа",
		"september septembre septiembre setembro settembre wrzesnia wrzesien сентября сентябрь",
		"october oktober octobre octubre outubro ottobre pazdziernika октября октябрь",
		"november novembre noviembre novembro listopada ноября ноябрь",
		"december dezember decembre diciembre dezembro dicembre grudnia grudzien декабря декабрь",
	}
	found := 0
	for i, names := range months {
		if len(word) >= 3 && strings.Contains(" "+names, " "+word) {
			if found != 0 {
				return 0 // "jui"
			}
			found = i + 1
		}
	}
	return found
}

// isFiller reports whether a folded word of a date says nothing about it.
func isFiller(word string) bool {
	return among(" de del of st nd rd th er r mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday"+
		" friday saturday sunday mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag lundi mardi mercredi jeudi"+
		" vendredi lunes martes miercoles jueves viernes г 年 月 日 년 월 일 ", word)
}

// isMissing reports whether a cell is one of the ways to say that there is no price.
func isMissing(cell string) bool {
	name := fold(cell)
	return name == "" || strings.HasPrefix(cell, "#N/A") ||
		among(" null nan na nd nv ka nc none nil nat missing holiday closed ", name)
}

// list quotes the first few names.
func list(names []string) string {
	const most = 12
	shown := slices.Clone(names[:min(len(names), most)])
	for i, name := range shown {
		shown[i] = quote(name)
	}
	if len(names) > most {
		shown = append(shown, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(shown, ", ")
}
