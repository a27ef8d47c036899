package demod

// vector and matrix serve both Kalman filters, which have up to four states.
type (
	vector [4]float64
	matrix [4]vector
)

func (v *vector) dot(w *vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] + v[3]*w[3] }

func (m *matrix) times(v *vector) vector {
	return vector{m[0].dot(v), m[1].dot(v), m[2].dot(v), m[3].dot(v)}
}

type kalman struct {
	state      vector
	covariance matrix
}

func newKalman(state, deviations vector) (k kalman) {
	k.state = state
	for i, deviation := range deviations {
		k.covariance[i][i] = deviation * deviation
	}
	return k
}

// integrate adds dt times the state rate to the state value.
func (k *kalman) integrate(value, rate int, dt float64) {
	k.state[value] += dt * k.state[rate]
	p := &k.covariance
	for i := range p {
		p[value][i] += dt * p[rate][i]
	}
	for i := range p {
		p[i][value] += dt * p[i][rate]
	}
}

// wander adds a random walk with the given deviations in each unit of time.
func (k *kalman) wander(deviations *vector, dt float64) {
	for i, deviation := range deviations {
		k.covariance[i][i] += deviation * deviation * max(dt, -dt)
	}
}

// correct moves the state by reach·step, and takes reach·reachᵀ·shrink from the covariance. For a
// measurement h·x with innovation e of variance S, reach = P·h, step = e/S and shrink = 1/S.
func (k *kalman) correct(reach *vector, step, shrink float64) {
	for i, r := range reach {
		k.state[i] += r * step
		for j := range reach {
			k.covariance[i][j] -= r * reach[j] * shrink
		}
	}
}
