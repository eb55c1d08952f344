package store

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

// Identity is all that decides a run's result.
type Identity struct {
	Config json.RawMessage `json:"config"` // resolved
	// Inputs has the SHA-256 of what the run reads and Config only names, by its key.
	Inputs map[string]string `json:"inputs,omitempty"`
}

type identityRecord struct {
	Format int `json:"format"`
	Identity
}

// Status is what a folder holds, compared with a run that is wanted.
type Status struct {
	Begun       bool     // it holds a run
	Finished    bool     // and that run's result
	Format      int      // of that run's configuration
	Differences []string // a line for each key in which that run is not the wanted one
}

// Inspect compares dir, which need not exist, with a run. It changes nothing.
func Inspect(dir string, id Identity) (Status, error) {
	path := filepath.Join(dir, identityFile)
	if !Exists(path) {
		return Status{}, nil
	}
	var stored identityRecord
	err := readJSON(path, Format, &stored)
	if errors.Is(err, errDamaged) || errors.Is(err, fs.ErrNotExist) {
		return Status{}, input.Errorf(path, "%v, or is not deephedge's; choose another folder", err)
	}
	if err != nil {
		return Status{}, err
	}
	return Status{Begun: true, Format: ConfigFormat(stored.Config), Finished: Exists(filepath.Join(dir, ResultFile)), Differences: stored.differences(id)}, nil
}

// ConfigFormat returns the format of a resolved configuration, or 0 if it has none.
func ConfigFormat(config json.RawMessage) int {
	var head struct{ Format int }
	_ = json.Unmarshal(config, &head)
	return head.Format
}

// Conflict returns the error for a folder that holds another run, or nil.
func (s Status) Conflict(dir string) error {
	if len(s.Differences) == 0 {
		return nil
	}
	return input.Errorf(dir, "holds a run with a different configuration; choose another folder, or put these back:\n  %s",
		strings.Join(s.Differences, "\n  "))
}

func (id Identity) differences(wanted Identity) []string {
	was, now := id.flat(), wanted.flat()
	all := maps.Clone(was)
	maps.Copy(all, now)
	var lines []string
	for _, key := range slices.Sorted(maps.Keys(all)) {
		if was[key] != now[key] {
			lines = append(lines, fmt.Sprintf("%s: %s there, %s here", key, brief(was[key]), brief(now[key])))
		}
	}
	return lines
}

// brief shortens a value such as a list of thousands. Its checksum still tells it from another.
func brief(value string) string {
	if len(value) > 300 {
		return fmt.Sprintf("%.60s… (SHA-256 %.8s)", value, checksum([]byte(value)))
	}
	return cmp.Or(value, "not set")
}

// flat maps each dotted key to its value's JSON, whatever the layout of Config.
func (id Identity) flat() map[string]string {
	flat := map[string]string{}
	var walk func(key string, v any)
	walk = func(key string, v any) {
		if section, ok := v.(map[string]any); ok {
			for name, v := range section {
				walk(strings.TrimPrefix(key+"."+name, "."), v)
			}
			return
		}
		text, _ := json.Marshal(v) // it came from JSON
		flat[key] = string(text)
	}
	var tree any
	decoder := json.NewDecoder(bytes.NewReader(id.Config))
	decoder.UseNumber()
	_ = decoder.Decode(&tree) // an absent configuration differs in every key
	walk("", tree)
	for key, sum := range id.Inputs {
		flat[key+" (content)"] = "SHA-256 " + sum
	}
	return flat
}

// digest ties a checkpoint to its run.
func (id Identity) digest() string {
	text, _ := json.Marshal(id.flat()) // strings always encode
	return checksum(text)
}

func checksum(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// Checksum returns the SHA-256 of the files, one after the other.
func Checksum(paths ...string) (string, error) {
	hash := sha256.New()
	for _, path := range paths {
		f, err := os.Open(path)
		if err != nil {
			return "", err
		}
		_, err = io.Copy(hash, f)
		if err := errors.Join(err, f.Close()); err != nil {
			return "", err
		}
	}
	return hex.EncodeToString(hash.Sum(nil)), nil
}
