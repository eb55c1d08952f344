// Package textfile decodes text files as people's tools save them, and finds a table's separator and decimal mark.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Legacy is the encoding reported for 8-bit text that is not UTF-8. No file
// says which code page it is in; ASCII, and so every number, reads the same in all.
// [Guess] looks for the true one.
const Legacy = "Windows-1252"

type codec struct {
	name string
	mark string
	encoding.Encoding
}

// wide lists the encodings with NUL bytes. UTF-32LE comes before UTF-16LE,
// whose byte-order mark is a prefix of its own.
func wide() []codec {
	return []codec{
		{"UTF-32LE", "\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
		{"UTF-32BE", "\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
		{"UTF-16LE", "\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
		{"UTF-16BE", "\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	}
}

// Decode returns data as UTF-8, and the name of the encoding it was in: UTF-8,
// UTF-16 with or without a byte-order mark, UTF-32 with one, or else [Legacy].
// The text has "\n" line ends, no byte-order mark and no DOS end-of-file mark.
// Data that is not text is an error.
func Decode(data []byte) (text string, encoding string, err error) {
	c := detect(data)
	if text, err = c.decode(data); err != nil {
		return "", "", err
	}
	return text, c.name, nil
}

// NewReader is [Decode] for a file too large to hold. It leaves the line ends as they are.
func NewReader(r *bufio.Reader) io.Reader {
	head, _ := r.Peek(4096) // a read error comes back from the reader
	c := detect(head)
	if c.Encoding == nil || c.name == Legacy { // the head alone cannot tell these apart, and numbers read the same in both
		c = codec{mark: "\ufeff", Encoding: encoding.Nop}
	}
	if bytes.HasPrefix(head, []byte(c.mark)) {
		_, _ = r.Discard(len(c.mark)) // which is buffered
	}
	return c.NewDecoder().Reader(r)
}

func (c codec) decode(data []byte) (text string, err error) {
	if c.Encoding != nil {
		if data, err = c.NewDecoder().Bytes(bytes.TrimPrefix(data, []byte(c.mark))); err != nil {
			return "", fmt.Errorf("is not valid %s text: %w", c.name, err)
		}
	}
	// Files joined end to end keep a mark at each joint.
	text = strings.ReplaceAll(string(data), "\ufeff", "")
	text = strings.TrimRight(text, "\x00\x1a")
	if strings.ContainsRune(text, 0) {
		return "", errors.New("is not a text file; save it as UTF-8 text")
	}
	return strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text), nil
}

func detect(data []byte) codec {
	codecs := wide()
	for _, c := range codecs {
		if bytes.HasPrefix(data, []byte(c.mark)) {
			return c
		}
	}
	// Unmarked UTF-16 that is mostly ASCII has a NUL in every other byte.
	head := data[:min(len(data), 4096)]
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch units := len(head) / 2; {
	case 2*zeros[1] > units && 8*zeros[0] < units:
		return codecs[2]
	case 2*zeros[0] > units && 8*zeros[1] < units:
		return codecs[3]
	case utf8.Valid(data):
		return codec{name: "UTF-8"}
	}
	return codec{Legacy, "\ufeff", charmap.Windows1252}
}
