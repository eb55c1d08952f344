package experiments

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/deephedge-go/deephedge/internal/input"
)

const maxFileBytes = 1 << 20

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
	// Bytes that are not UTF-8 become U+FFFD: harmless in a comment, refused in a value.
	if data, err = encodingOf(data).NewDecoder().Bytes(data); err != nil {
		return nil, input.Under(path, err)
	}
	text := strings.TrimRight(strings.TrimLeft(string(data), "\ufeff"), "\x00\x1a")
	if strings.Contains(text, "\x00") {
		return nil, input.Errorf(path, "is not text; give a YAML, TOML or JSON file")
	}
	return []byte(strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)), nil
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

// encodingOf goes by the byte-order mark, or by the zero byte of a first ASCII character.
func encodingOf(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), len(data) > 1 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), starts("\x00"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return unicode.UTF8
}
