package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/train"
)

func networkFile(side train.Side) string { return string(side) + ".safetensors" }

// NetworkFiles names the long and the short network of the run in dir.
func NetworkFiles(dir string) []string {
	return []string{filepath.Join(dir, networkFile(train.Long)), filepath.Join(dir, networkFile(train.Short))}
}

// runMark ties a network's file to the result that was measured on it.
func runMark(r train.Result) string {
	return checksum([]byte(formatFloat(r.Long.Risk) + " " + formatFloat(r.Short.Risk)))
}

func encodeNetwork(o *train.Outcome, side train.Side) ([]byte, error) {
	n := o.Networks
	scaling, err := json.Marshal(n.Scaling)
	if err != nil {
		return nil, err
	}
	metadata := map[string]string{
		"deephedge_format": strconv.Itoa(Format),
		"side":             string(side),
		"run":              runMark(o.Result),
		"scaling":          string(scaling),
		"capital":          formatFloat(n.Capital),
	}
	data, err := encodeTensors(n.Weights[side], metadata)
	if err != nil {
		return nil, err
	}
	_, _, body, err := decodeHeader(data)
	if err != nil {
		return nil, err
	}
	metadata["sha256"] = networkSum(metadata, body)
	return encodeTensors(n.Weights[side], metadata)
}

func networkSum(metadata map[string]string, body []byte) string {
	return checksum(append([]byte(metadata["scaling"]+metadata["capital"]), body...))
}

// readNetworks adds the networks in dir to a result, and refuses those of another run.
func readNetworks(dir string, o *train.Outcome) error {
	const remedy = "restore this run's own, or delete " + ResultFile + " and train again"
	o.Networks.Weights = map[train.Side][]policy.Tensor{}
	var long map[string]string
	for _, side := range trainedSides(o.Result) {
		path := filepath.Join(dir, networkFile(side))
		metadata, err := readNetwork(path, side, &o.Networks)
		if err != nil {
			return unreadable(path, err)
		}
		if mark := metadata["run"]; mark != "" && mark != runMark(o.Result) || o.Networks.Capital != o.Result.Capital {
			return input.Errorf(path, "is a network of another run than that in %s; %s", ResultFile, remedy)
		}
		// Older files have no mark. But the sides share their scaling, which comes from the run's market, claim and seed.
		if side == train.Long {
			long = metadata
		} else if metadata["scaling"] != long["scaling"] || metadata["run"] != long["run"] {
			return input.Errorf(path, "is of another run than %s; %s", networkFile(train.Long), remedy)
		}
	}
	return nil
}

// readNetwork adds one side's file to n, and returns its metadata.
func readNetwork(path string, side train.Side, n *train.Networks) (map[string]string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	metadata, entries, body, err := decodeHeader(data)
	if err != nil {
		return nil, err
	}
	version, err := strconv.Atoi(metadata["deephedge_format"])
	if err != nil {
		return nil, errors.New("it has no format version")
	}
	if err := CheckFormat(path, version, Format); err != nil {
		return nil, err
	}
	if metadata["side"] != string(side) {
		return nil, fmt.Errorf("it holds the side %q", metadata["side"])
	}
	if metadata["sha256"] != networkSum(metadata, body) {
		return nil, errors.New("its checksum is wrong")
	}
	if err := json.Unmarshal([]byte(metadata["scaling"]), &n.Scaling); err != nil {
		return nil, err
	}
	if n.Capital, err = strconv.ParseFloat(metadata["capital"], 64); err != nil {
		return nil, err
	}
	n.Weights[side], err = decodeTensors(entries, body)
	return metadata, err
}

func formatFloat(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
