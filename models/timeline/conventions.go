package timeline

import (
	"fmt"
	"strconv"
	"strings"
)

// Conventions is what a dated market makes of a claim's expiry, to check against another system.
type Conventions struct {
	Date     Date    `json:"date"`
	Expiry   Date    `json:"expiry"`
	Calendar string  `json:"calendar"`
	Sessions int     `json:"sessions"` // after Date, up to and including Expiry
	Years    float64 `json:"years"`    // that volatility runs on
	Discount float64 `json:"discount"`
	Forward  float64 `json:"forward"` // of the first asset
	// Forwards has every asset's, if there are several.
	Forwards []float64 `json:"forwards,omitempty"`
}

// Conventions returns nil if the days have no dates.
func (t Timeline) Conventions(spot []float64) *Conventions {
	s := t.Schedule
	if s == nil {
		return nil
	}
	c := &Conventions{
		Date: s.Date(0), Expiry: s.Date(t.Days), Calendar: s.calendar, Sessions: t.Days, Years: t.Years(0, t.Days),
		Discount: t.Discount(0, t.Days), Forward: t.Forward(0, spot[0], 0, t.Days),
	}
	for asset := 0; len(spot) > 1 && asset < len(spot); asset++ {
		c.Forwards = append(c.Forwards, t.Forward(asset, spot[asset], 0, t.Days))
	}
	return c
}

// String gives the conventions in a sentence.
func (c Conventions) String() string {
	forward := fmt.Sprintf("forward %.9g", c.Forward)
	if c.Forwards != nil {
		var each []string
		for _, x := range c.Forwards {
			each = append(each, strconv.FormatFloat(x, 'g', 9, 64))
		}
		forward = "forwards " + strings.Join(each, ", ")
	}
	return fmt.Sprintf("%s to %s: %d sessions (%s, %.4f years), discount factor %.8f, %s.", c.Date, c.Expiry, c.Sessions, c.Calendar, c.Years, c.Discount, forward)
}
