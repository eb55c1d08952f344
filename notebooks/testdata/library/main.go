// The library as gophernotes imports it: a plugin with a table of its names.
package main

import (
	"reflect"

	"github.com/deephedge-go/deephedge"
)

var Binds = map[string]reflect.Value{"Load": reflect.ValueOf(deephedge.Load)}
