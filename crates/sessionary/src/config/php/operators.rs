//! The operators and casts that take known values. `None` is as in the conversions.

use php_ast::{AssignOp, BinaryOp, CastKind};

use super::value::{Array, Value};

pub(super) fn binary(operator: BinaryOp, a: &Value, b: &Value) -> Option<Value> {
    use BinaryOp::*;

    let ints = || Some((a.number()?.int()?, b.number()?.int()?));
    Some(match operator {
        Concat => format!("{}{}", a.text()?, b.text()?).into(),
        Add => match (a, b) {
            (Value::Array(a), Value::Array(b)) => {
                let mut sum = Array::clone(a);
                sum.fill(b);
                sum.into()
            }
            _ => arithmetic(a, b, i64::checked_add, |a, b| a + b)?,
        },
        Sub => arithmetic(a, b, i64::checked_sub, |a, b| a - b)?,
        Mul => arithmetic(a, b, i64::checked_mul, |a, b| a * b)?,
        Div => arithmetic(a, b, |a, b| (a.checked_rem(b)? == 0).then(|| a / b), |a, b| a / b)?,
        Pow => arithmetic(a, b, |a, b| a.checked_pow(b.try_into().ok()?), f64::powf)?,
        Mod => ints().and_then(|(a, b)| a.checked_rem(b)).map(Value::Int)?,
        Identical => a.is_identical(b)?.into(),
        NotIdentical => (!a.is_identical(b)?).into(),
        Equal => a.compare(b)?.is_eq().into(),
        NotEqual => a.compare(b)?.is_ne().into(),
        Less => a.compare(b)?.is_lt().into(),
        LessOrEqual => a.compare(b)?.is_le().into(),
        Greater => a.compare(b)?.is_gt().into(),
        GreaterOrEqual => a.compare(b)?.is_ge().into(),
        Spaceship => Value::Int(a.compare(b)? as i64),
        LogicalXor => (a.is_true()? != b.is_true()?).into(),
        _ => return None,
    })
}

/// In integers where the result is one, and otherwise in floats.
fn arithmetic(
    a: &Value,
    b: &Value,
    in_ints: fn(i64, i64) -> Option<i64>,
    in_floats: fn(f64, f64) -> f64,
) -> Option<Value> {
    let (a, b) = (a.number()?, b.number()?);
    if let (Value::Int(a), Value::Int(b)) = (&a, &b)
        && let Some(int) = in_ints(*a, *b)
    {
        return Some(Value::Int(int));
    }
    Some(in_floats(a.float()?, b.float()?)).filter(|float| float.is_finite()).map(Value::Float)
}

/// The operator inside `+=` and its like.
pub(super) fn combining(assignment: AssignOp) -> Option<BinaryOp> {
    Some(match assignment {
        AssignOp::Plus => BinaryOp::Add,
        AssignOp::Minus => BinaryOp::Sub,
        AssignOp::Mul => BinaryOp::Mul,
        AssignOp::Div => BinaryOp::Div,
        AssignOp::Concat => BinaryOp::Concat,
        _ => return None,
    })
}

pub(super) fn cast(kind: CastKind, value: &Value) -> Option<Value> {
    Some(match (kind, value) {
        (CastKind::Int, _) => Value::Int(value.int()?),
        (CastKind::Float, _) => Value::Float(value.float()?),
        (CastKind::String, _) => Value::Text(value.text()?),
        (CastKind::Bool, _) => value.is_true()?.into(),
        (CastKind::Array, Value::Null) => Array::default().into(),
        (CastKind::Array, Value::Array(_)) => value.clone(),
        (CastKind::Array, _) => Array::from_iter([value.clone()]).into(),
        _ => return None,
    })
}
