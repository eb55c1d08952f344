package simulate

import "github.com/deephedge-go/deephedge/models/claim"

// SetClaim makes s follow another valid claim, with its holder's rule if it has one, so that many strikes can share a
// simulator's memory. The claim must be of the same kind as the one that it replaces, with the same dates and state.
func (s *Simulator) SetClaim(c claim.Claim, rule *claim.ExerciseRule) {
	s.world.Claim, s.world.Exercise = c, rule
}
