// A stand-in for the kernel. It is built without the library, and reaches it by reflection.
//
//	kernel PLUGIN EXPERIMENT KEY=VALUE...
package main

import (
	"context"
	"encoding/json"
	"log"
	"os"
	"plugin"
	"reflect"
)

// call returns a function's first result, and stops if its last is an error.
func call(function reflect.Value, args ...reflect.Value) reflect.Value {
	results := function.Call(args)
	if err, ok := results[len(results)-1].Interface().(error); ok {
		log.Fatal(err)
	}
	return results[0]
}

func main() {
	library, err := plugin.Open(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	binds, err := library.Lookup("Binds")
	if err != nil {
		log.Fatal(err)
	}
	experiment := call((*binds.(*map[string]reflect.Value))["Load"], reflect.ValueOf(os.Args[2]))
	for _, change := range os.Args[3:] {
		call(experiment.MethodByName("Override"), reflect.ValueOf(change))
	}
	run := experiment.MethodByName("Run")
	result := call(run, reflect.ValueOf(context.Background()), reflect.Zero(run.Type().In(1)))
	figure := call(result.MethodByName("Figures")).Index(0)
	err = json.NewEncoder(os.Stdout).Encode(map[string]any{
		"Price": result.Elem().FieldByName("Price").Float(),
		"HTML":  result.Interface().(interface{ HTML() string }).HTML(),
		"SVG":   figure.Interface().(interface{ SVG() string }).SVG(),
	})
	if err != nil {
		log.Fatal(err)
	}
}
