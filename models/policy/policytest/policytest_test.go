package policytest_test

import (
	"fmt"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"

	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/models/policy/policytest"
)

// altered is a network with one more step on its inputs or its output.
type altered struct {
	policy.Network
	after func(inputs, positions *gorgonia.Node) (*gorgonia.Node, error)
}

func (a altered) Graph(w []*gorgonia.Node, inputs, previous *gorgonia.Node) (*gorgonia.Node, error) {
	return a.after(inputs, gorgonia.Must(a.Network.Graph(w, inputs, previous)))
}

func TestCheck(t *testing.T) {
	net := policy.Network{Hidden: []int{6, 5}, Activation: policy.ReLU}
	for want, p := range map[string]policy.Trainable{
		"<nil>":   policy.Network{Hidden: []int{6}, Activation: policy.Tanh, Band: true},
		"hidden":  policy.Network{Activation: policy.ReLU},
		"must be": altered{net, func(x, _ *gorgonia.Node) (*gorgonia.Node, error) { return x, nil }},
		"another path": altered{net, func(x, y *gorgonia.Node) (*gorgonia.Node, error) {
			return gorgonia.Add(y, gorgonia.Must(gorgonia.Sum(x)))
		}},
	} {
		if err := policytest.Check(p); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func ExampleCheck() {
	fmt.Println(policytest.Check(policy.Network{Hidden: []int{8, 8}, Activation: policy.ReLU}))
	// Output: <nil>
}
