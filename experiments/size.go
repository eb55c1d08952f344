package experiments

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// No sound configuration comes near these limits. They are checked first, since the
// time that the libraries take grows with the square or the cube of each.
const (
	maxFileBytes = 1 << 20
	maxNesting   = 64     // it also stops a structure that contains itself
	maxKeyBytes  = 400    // of a whole key, such as claim.legs[0].strike
	maxKeys      = 500    // of a layer; each element of a list may have as many again
	maxSections  = 80_000 // of a file: several for each cell of the largest sweep
)

var errTooManyKeys = input.Errorf("", "there are more than %d keys, which no configuration needs; see the keys with -print-config", maxKeys)

var errTooManySections = input.Errorf("", "there are more than %d sections; split the file", maxSections)

func checkKeyLength(key string) error {
	if len(key) > maxKeyBytes {
		return input.Errorf("", "the key %.40q… is too long, or nested too deep; give one such as risk.alpha", key)
	}
	return nil
}

// countKeys returns the number of keys in a value and its sections, and refuses more than maxKeys.
func countKeys(value any) (count int, err error) {
	switch v := value.(type) {
	case tree:
		for _, item := range v {
			within, err := countKeys(item)
			if count += 1 + within; err != nil || count > maxKeys {
				return 0, errTooManyKeys
			}
		}
	case []any:
		for _, item := range v {
			if _, err := countKeys(item); err != nil {
				return 0, err
			}
		}
	}
	return count, nil
}

// tomlOpaque matches the comment or string at the start of a text, even if it is never closed.
var tomlOpaque = regexp.MustCompile(`^(?s:#[^\n]*|"""(?:\\.|.)*?(?:"{3,5}|$)|'''.*?(?:'{3,5}|$)|"(?:\\.|[^"\n])*"?|'[^'\n]*'?)`)

// checkTOMLSize applies the limits to TOML text, as its decoder has none. Syntax is left to the decoder.
func checkTOMLSize(text []byte) error {
	var (
		keys         = map[string]bool{} // the cells of a sweep repeat theirs
		table        string
		depth, start int                              // open brackets, and where the current key began
		sections     = bytes.Count(text, []byte("{")) // and one for each dot of a key
		inValue      bool                             // after the "=" of a top-level line
	)
	for i := 0; i < len(text); i++ {
		var name string // of a table or a key that ends here
		switch c := text[i]; {
		case c == '#', c == '"', c == '\'':
			i += len(tomlOpaque.Find(text[i:])) - 1
		case c == '[', c == '{':
			if depth, start = depth+1, i+1; depth > maxNesting {
				return fmt.Errorf("line %d: the nesting is too deep", 1+bytes.Count(text[:i], []byte("\n")))
			}
		case c == ']' && !inValue && depth > 0:
			name = string(text[start:i])
			table, depth = strings.TrimSpace(name), 0
		case c == ']', c == '}':
			depth = max(depth-1, 0)
		case c == '=':
			name, start, inValue = string(text[start:i]), i+1, true
		case c == ',', c == '\n':
			start, inValue = i+1, inValue && depth > 0
		}
		if name = strings.TrimSpace(name); name == "" {
			continue
		}
		if err := checkKeyLength(name); err != nil {
			return err
		}
		if keys[join(table, name)] = true; len(keys) > maxKeys {
			return errTooManyKeys
		}
		if sections += strings.Count(name, "."); sections > maxSections {
			return errTooManySections
		}
	}
	return nil
}
