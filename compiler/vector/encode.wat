;; The encoder quantises one float32 row to two planes of 4-bit codes, and measures the error of doing so.
;; layout.ts describes the memory, and docs/numerics.md the quantisation.

(func $sum64 (param $v v128) (result f64)
  (f64.add (f64x2.extract_lane 0 (local.get $v)) (f64x2.extract_lane 1 (local.get $v))))

(func $sum32 (param $v v128) (result f32)
  (f32.add (f32.add (f32x4.extract_lane 0 (local.get $v)) (f32x4.extract_lane 1 (local.get $v)))
           (f32.add (f32x4.extract_lane 2 (local.get $v)) (f32x4.extract_lane 3 (local.get $v)))))

;; The top 16 bits of the least bfloat16 that is not below a positive float.
(func $roundUp (param $value f32) (result i32)
  (i32.shr_u (i32.add (i32.reinterpret_f32 (local.get $value)) (i32.const 0xffff)) (i32.const 16)))

;; Writes one plane of codes to $codes, for the floats from $row to $end times $factor, which must lie within ±7.49.
;; Replaces each float with its rounding error, and returns the sum of the squares of those errors.
;;
;; In each group of 32 dimensions, j, j + 8, j + 16 and j + 24 share a 16-bit word, from its highest 4 bits to its
;; lowest. The screen shifts a code to the top of the word, and does not mask out the codes below it, which therefore
;; add a fraction to it. So the lowest code is chosen first, and each of the others is chosen such that, with its
;; fraction, it is as near as it can be to its value.
(func $writePlane (param $codes i32) (param $row i32) (param $end i32) (param $factor f32) (result f32)
  (local $half i32) (local $at i32) (local $words v128) (local $value v128) (local $code v128) (local $errors v128)
  (loop $eachHalfGroup
    ;; Four words are built up at the top of the four 32-bit lanes.
    (local.set $words (v128.const i32x4 0 0 0 0))
    (local.set $at (i32.add (i32.add (local.get $row) (local.get $half)) (i32.const 128)))
    (loop $eachCode
      (local.set $at (i32.sub (local.get $at) (i32.const 32)))
      (local.set $words (i32x4.shr_u (local.get $words) (i32.const 4)))
      (local.set $value (f32x4.sub (f32x4.mul (v128.load (local.get $at)) (f32x4.splat (local.get $factor)))
        (f32x4.mul (f32x4.convert_i32x4_s (local.get $words)) (f32x4.splat (f32.const 0x1p-28)))))
      ;; Adding 1.5 × 2^23 rounds a float to an integer, and leaves that integer in the float's low bits.
      (local.set $code (f32x4.add (local.get $value) (f32x4.splat (f32.const 0x1.8p23))))
      (local.set $words (v128.or (local.get $words) (i32x4.shl (local.get $code) (i32.const 28))))
      (local.set $value (f32x4.sub (local.get $value) (f32x4.sub (local.get $code) (f32x4.splat (f32.const 0x1.8p23)))))
      (v128.store (local.get $at) (local.get $value))
      (local.set $errors (f32x4.add (local.get $errors) (f32x4.mul (local.get $value) (local.get $value))))
      (br_if $eachCode (i32.gt_u (local.get $at) (i32.add (local.get $row) (local.get $half)))))
    (v128.store64_lane 0 (local.get $codes)
      (i8x16.shuffle 2 3 6 7 10 11 14 15 0 0 0 0 0 0 0 0 (local.get $words) (local.get $words)))
    (local.set $codes (i32.add (local.get $codes) (i32.const 8)))
    (local.set $row (i32.add (local.get $row) (i32.shl (local.get $half) (i32.const 3))))
    (local.set $half (i32.xor (local.get $half) (i32.const 16)))
    (br_if $eachHalfGroup (i32.lt_u (local.get $row) (local.get $end))))
  (call $sum32 (local.get $errors)))

;; Encodes the $width floats at $row, which it overwrites. $high and $low are the row's addresses in the two planes,
;; and $axis64, $axis32 and $stretch are the addresses of the quantiser.
;; It also updates the two floats at $maxima, which are the greatest squared length of any row's rounding errors in
;; the low plane, and that of any row's values before rounding in the high plane, each in units of one code.
;; Returns the row's length. If a value is not finite, it returns -1 and writes nothing.
(func (export "encode")
  (param $high i32) (param $low i32) (param $row i32) (param $width i32)
  (param $axis64 i32) (param $axis32 i32) (param $stretch i32) (param $maxima i32)
  (result f64)
  (local $i i32) (local $bytes i32) (local $squared f64) (local $inverse f64) (local $along f32) (local $peak f32)
  (local $a v128) (local $b v128) (local $squares v128) (local $squares2 v128) (local $dot v128) (local $dot2 v128)
  (local $peaks v128) (local $factor v128) (local $scale i32) (local $perCode f32) (local $end i32)
  (local.set $bytes (i32.shl (local.get $width) (i32.const 2)))

  ;; Compute the row's length and its component along the axis. In float64, no square of a float32 overflows or underflows.
  (loop $measure
    (local.set $a (f64x2.promote_low_f32x4 (v128.load64_zero (i32.add (local.get $row) (local.get $i)))))
    (local.set $b (f64x2.promote_low_f32x4 (v128.load64_zero offset=8 (i32.add (local.get $row) (local.get $i)))))
    (local.set $squares (f64x2.add (local.get $squares) (f64x2.mul (local.get $a) (local.get $a))))
    (local.set $squares2 (f64x2.add (local.get $squares2) (f64x2.mul (local.get $b) (local.get $b))))
    (local.set $dot (f64x2.add (local.get $dot)
      (f64x2.mul (local.get $a) (v128.load (i32.add (local.get $axis64) (i32.shl (local.get $i) (i32.const 1)))))))
    (local.set $dot2 (f64x2.add (local.get $dot2)
      (f64x2.mul (local.get $b) (v128.load offset=16 (i32.add (local.get $axis64) (i32.shl (local.get $i) (i32.const 1)))))))
    (br_if $measure (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $bytes))))
  (local.set $squared (call $sum64 (f64x2.add (local.get $squares) (local.get $squares2))))
  (if (i32.eqz (f64.lt (local.get $squared) (f64.const inf))) (then (return (f64.const -1))))
  ;; A zero row keeps the zeros that the memory starts with.
  (if (f64.eq (local.get $squared) (f64.const 0)) (then (return (f64.const 0))))
  (local.set $inverse (f64.div (f64.const 1) (f64.sqrt (local.get $squared))))
  (local.set $along (f32.demote_f64 (f64.mul (call $sum64 (f64x2.add (local.get $dot) (local.get $dot2))) (local.get $inverse))))

  ;; Scale the row to unit length, subtract its axis component, stretch each dimension, and find the largest magnitude.
  (local.set $i (i32.const 0))
  (local.set $factor (f64x2.splat (local.get $inverse)))
  (local.set $squares (v128.const i32x4 0 0 0 0))
  (loop $transform
    (local.set $a (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23
      (f32x4.demote_f64x2_zero (f64x2.mul (local.get $factor)
        (f64x2.promote_low_f32x4 (v128.load64_zero (i32.add (local.get $row) (local.get $i))))))
      (f32x4.demote_f64x2_zero (f64x2.mul (local.get $factor)
        (f64x2.promote_low_f32x4 (v128.load64_zero offset=8 (i32.add (local.get $row) (local.get $i))))))))
    (local.set $a (f32x4.mul (v128.load (i32.add (local.get $stretch) (local.get $i)))
      (f32x4.sub (local.get $a) (f32x4.mul (f32x4.splat (local.get $along)) (v128.load (i32.add (local.get $axis32) (local.get $i)))))))
    (v128.store (i32.add (local.get $row) (local.get $i)) (local.get $a))
    (local.set $squares (f32x4.add (local.get $squares) (f32x4.mul (local.get $a) (local.get $a))))
    (local.set $peaks (f32x4.pmax (local.get $peaks) (f32x4.abs (local.get $a))))
    (br_if $transform (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $bytes))))
  (local.set $peak (f32.max (f32.const 1e-10) (f32.max
    (f32.max (f32x4.extract_lane 0 (local.get $peaks)) (f32x4.extract_lane 1 (local.get $peaks)))
    (f32.max (f32x4.extract_lane 2 (local.get $peaks)) (f32x4.extract_lane 3 (local.get $peaks))))))

  ;; The high plane holds the values, scaled so that the largest is within half of REFINEMENT. The low plane holds its
  ;; rounding errors, which are within ±1/2, times REFINEMENT.
  (local.set $scale (call $roundUp (f32.div (local.get $peak) (f32.mul (f32.const REFINEMENT) (f32.const 0.5)))))
  (local.set $perCode (f32.div (f32.const 1) (f32.reinterpret_i32 (i32.shl (local.get $scale) (i32.const 16)))))
  (local.set $end (i32.add (local.get $row) (local.get $bytes)))
  (f32.store (local.get $high) (local.get $along))
  (i32.store16 offset=4 (local.get $high) (call $roundUp (f32.sqrt
    (call $writePlane (i32.add (local.get $high) (i32.const 8)) (local.get $row) (local.get $end) (local.get $perCode)))))
  (i32.store16 offset=6 (local.get $high) (local.get $scale))
  (f32.store (local.get $maxima) (f32.max
    (call $writePlane (local.get $low) (local.get $row) (local.get $end) (f32.const REFINEMENT))
    (f32.load (local.get $maxima))))
  (f32.store offset=4 (local.get $maxima) (f32.max (f32.load offset=4 (local.get $maxima))
    (f32.mul (f32.mul (call $sum32 (local.get $squares)) (local.get $perCode)) (local.get $perCode))))
  (f64.sqrt (local.get $squared)))
