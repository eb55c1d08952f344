package pricefile

import (
	"encoding/base64"
	"encoding/json"
	"strings"

	flatbuffers "github.com/google/flatbuffers/go"
	"github.com/parquet-go/parquet-go"
)

// timeNote is what Parquet's own types leave out about a column of times. They hold a timestamp
// in UTC, so that midnight in Tokyo falls on the day before, and a pandas Period as a bare integer.
type timeNote struct{ zone, period string }

// timeNotes returns the notes that pandas and Arrow's writers each keep in their own metadata, by column.
func timeNotes(file *parquet.File) map[string]timeNote {
	notes := map[string]timeNote{}
	if text, ok := file.Lookup("pandas"); ok {
		var frame struct {
			Columns []struct {
				Field    string `json:"field_name"`
				Type     string `json:"numpy_type"`
				Metadata struct{ Timezone string }
			}
		}
		_ = json.Unmarshal([]byte(text), &frame) // without it, the times are read in UTC
		for _, c := range frame.Columns {
			note := timeNote{zone: c.Metadata.Timezone}
			if frequency, ok := strings.CutPrefix(c.Type, "period["); ok {
				note.period = strings.TrimSuffix(frequency, "]")
			}
			notes[c.Field] = note
		}
	}
	if text, ok := file.Lookup("ARROW:schema"); ok {
		if message, err := base64.StdEncoding.DecodeString(text); err == nil {
			addArrowNotes(notes, message)
		}
	}
	return notes
}

// addArrowNotes reads an Arrow schema message. The Arrow module that
// Gorgonia pins cannot: it fails on the column types added since 2021.
func addArrowNotes(notes map[string]timeNote, message []byte) {
	defer func() { _ = recover() }() // a damaged schema leaves the times in UTC
	// The positions of fields in the tables of Arrow's Message.fbs and Schema.fbs.
	const (
		messageHeader      = 2
		schemaFields       = 1
		fieldName          = 0
		fieldTypeTag       = 2
		fieldType          = 3
		fieldMetadata      = 6
		timestampZone      = 1
		pairKey, pairValue = 0, 1

		timestampTag = 10 // in the union Type
	)
	slot := func(position flatbuffers.VOffsetT) flatbuffers.VOffsetT { return 4 + 2*position }
	offset := func(t flatbuffers.Table, position flatbuffers.VOffsetT) flatbuffers.UOffsetT {
		return flatbuffers.UOffsetT(t.Offset(slot(position)))
	}
	message = message[8:] // past a marker and a length
	follow := func(at flatbuffers.UOffsetT) flatbuffers.Table {
		return flatbuffers.Table{Bytes: message, Pos: at + flatbuffers.GetUOffsetT(message[at:])}
	}
	text := func(t flatbuffers.Table, position flatbuffers.VOffsetT) string {
		if offset(t, position) == 0 {
			return ""
		}
		return string(t.ByteVector(t.Pos + offset(t, position)))
	}
	each := func(t flatbuffers.Table, position flatbuffers.VOffsetT, visit func(flatbuffers.Table)) {
		for i, at := 0, offset(t, position); at != 0 && i < t.VectorLen(at); i++ {
			visit(follow(t.Vector(at) + flatbuffers.UOffsetT(4*i)))
		}
	}
	root := follow(0)
	each(follow(root.Pos+offset(root, messageHeader)), schemaFields, func(field flatbuffers.Table) {
		if field.GetByteSlot(slot(fieldTypeTag), 0) == timestampTag {
			if zone := text(follow(field.Pos+offset(field, fieldType)), timestampZone); zone != "" {
				notes[text(field, fieldName)] = timeNote{zone: zone}
			}
		}
		pairs := map[string]string{}
		each(field, fieldMetadata, func(pair flatbuffers.Table) { pairs[text(pair, pairKey)] = text(pair, pairValue) })
		var period struct{ Freq string }
		if pairs["ARROW:extension:name"] == "pandas.period" && json.Unmarshal([]byte(pairs["ARROW:extension:metadata"]), &period) == nil {
			notes[text(field, fieldName)] = timeNote{period: period.Freq}
		}
	})
}
