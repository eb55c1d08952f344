package main

import (
	"encoding/json"
	"fmt"
	"os"
)

// show prints a cell's value in the form that gophernotes would choose.
func show(cell string, value any) {
	kind, content := "text", ""
	switch v := value.(type) {
	case interface{ HTML() string }:
		kind, content = "html", v.HTML()
	case interface{ SVG() string }:
		kind, content = "svg", v.SVG()
	default:
		content = fmt.Sprint(v)
	}
	if err := json.NewEncoder(os.Stdout).Encode(map[string]string{"Cell": cell, "Kind": kind, "Content": content}); err != nil {
		panic(err)
	}
}
