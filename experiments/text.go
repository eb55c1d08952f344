package experiments

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/files/textfile"
)

// readText returns a configuration file as UTF-8 with LF line ends.
func readText(path string) ([]byte, error) {
	f, err := os.Open(path)
	var data []byte
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(f, maxFileBytes+1))
		_ = f.Close()
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, input.Errorf(path, "cannot be read: %v", e.Err)
	}
	if err != nil {
		return nil, input.Under(path, err)
	}
	if len(data) > maxFileBytes {
		return nil, input.Errorf(path, "is larger than %d MiB, the limit for a configuration file", maxFileBytes>>20)
	}
	text, encoding, err := textfile.Decode(data)
	if encoding == textfile.Legacy {
		// No code page is guessed. Such bytes become U+FFFD: harmless in a comment, refused in a value.
		text, _, err = textfile.Decode(bytes.ToValidUTF8(data, []byte("\ufffd")))
	}
	if err != nil {
		return nil, input.Errorf(path, "is not text; give a YAML, TOML or JSON file")
	}
	return []byte(text), nil
}

// likelyCause names what a parser's error leaves unsaid, as it cannot be seen in an editor.
func likelyCause(text []byte) string {
	for _, sign := range [][2]string{
		{"\ufffd", "is not in UTF-8; save the file as that"},
		{"\u00a0", "has a no-break space; use plain spaces"},
		{"```", "is a Markdown fence; remove it"},
		{"\t", "has a tab, with which YAML cannot be indented"},
	} {
		if before, _, found := bytes.Cut(text, []byte(sign[0])); found {
			return fmt.Sprintf(" (line %d %s)", 1+bytes.Count(before, []byte("\n")), sign[1])
		}
	}
	return ""
}
